//! A device of the kernel's backlight class.

use super::{Attributes, Board, FileWatch, Result};
use std::{path::Path, time::Duration};

pub const CLASS: &str = "/sys/class/backlight";
const POWER_ON: u32 = 0;
const POWER_OFF: u32 = 4;

/// What a device says of itself when it is opened.
#[derive(Clone, Copy)]
pub struct ClassFacts {
    pub steps: u32,
    pub is_perceptual: bool,
    /// What pwm-backlight sleeps before it raises its enable line, and after it has lowered it.
    pub delays: [Duration; 2],
}

/// The device is not as it was set, and has to be set again.
#[derive(Clone, Copy)]
pub struct Overwrite {
    /// The step that another program has written. `None` if it wrote only `bl_power`, or if the
    /// device could not be read.
    pub step: Option<u32>,
    /// It was dark, and may now give light.
    pub has_lit: bool,
}

pub struct ClassBacklight {
    watch: Option<Box<dyn FileWatch>>,
    files: Attributes,
    is_inverted: bool,
    pub facts: ClassFacts,
    /// The step that was last set.
    step: Option<u32>,
}

fn delays(files: &Attributes) -> [Duration; 2] {
    let node = files.folder.join("device/of_node");
    let property = |name| files.board.read_property(&node.join(name));
    // Without that line the PWM makes the light, and the sleeps delay nothing.
    if property("enable-gpios").is_none() {
        return Default::default();
    }
    ["post-pwm-on-delay-ms", "pwm-off-delay-ms"].map(|name| {
        let cell = property(name).and_then(|bytes| bytes.try_into().ok());
        Duration::from_millis(cell.map_or(0, u32::from_be_bytes).into())
    })
}

impl ClassBacklight {
    pub fn open(board: &Board, name: &str, is_inverted: bool) -> Result<Self> {
        let folder = Path::new(CLASS).join(name);
        let files = Attributes::new(board, folder, format!("backlight {name}"));
        let steps: u32 = files
            .number("max_brightness")
            .map_err(|error| files.explain_absence(error, CLASS, "backlight device"))?;
        files.check_writable(&["brightness", "bl_power"])?;
        let is_perceptual = files.text("scale").is_ok_and(|scale| scale == "non-linear");
        // The kernel announces a hotkey, or a write through another mount of sysfs, on the third.
        let watched =
            ["brightness", "bl_power", "actual_brightness"].map(|it| files.folder.join(it));
        let watch = board.watch(&watched).inspect_err(|error| {
            log::warn!("other programs' writes to backlight {name} cannot be heard: {error}");
        });
        Ok(Self {
            watch: watch.ok(),
            facts: ClassFacts {
                steps: steps.max(1),
                is_perceptual,
                delays: delays(&files),
            },
            files,
            is_inverted,
            step: None,
        })
    }

    fn flip(&self, step: u32) -> u32 {
        if self.is_inverted {
            self.facts.steps.saturating_sub(step)
        } else {
            step
        }
    }

    /// The step that it shows, read anew. Another program may have set it.
    pub fn read(&mut self) -> Result<u32> {
        let is_powered = self.is_inverted || self.files.number::<u32>("bl_power")? == POWER_ON;
        let step = if is_powered {
            self.flip(self.files.number("brightness")?)
                .min(self.facts.steps)
        } else {
            0
        };
        self.step = self.step.filter(|known| *known == step);
        Ok(step)
    }

    /// What other programs have done since the last call. One may switch a lit device off through
    /// `bl_power`: the kernel does that before it stops the video, and it must not be undone.
    pub fn overwrite(&mut self) -> Option<Overwrite> {
        if !self.watch.as_mut()?.was_written() {
            return None;
        }
        let known = self.step?;
        let found = self.files.number("brightness").ok().map(|it| self.flip(it));
        let is_powered = || {
            self.is_inverted
                || !self
                    .files
                    .number("bl_power")
                    .is_ok_and(|it: u32| it != POWER_ON)
        };
        let is_powered_while_dark = known == 0 && is_powered();
        if found != Some(known) {
            // To or from dark, both files have to be set.
            self.step = found.filter(|found| *found > 0 && known > 0);
            return Some(Overwrite {
                step: found,
                has_lit: is_powered_while_dark,
            });
        }
        if !is_powered_while_dark || self.is_inverted {
            return None;
        }
        self.step = None;
        Some(Overwrite {
            step: None,
            has_lit: false,
        })
    }

    /// Dark takes both files: a mode set turns `bl_power` on, and on some devices brightness 0 still glows.
    /// An inverted device stays powered, since off is its brightest.
    pub fn set(&mut self, step: u32) -> Result<()> {
        let known = self.step.take();
        if known != Some(step) {
            self.files.set("brightness", self.flip(step))?;
        }
        if known.is_none_or(|known| (known == 0) != (step == 0)) {
            let is_powered = step > 0 || self.is_inverted;
            let power = if is_powered { POWER_ON } else { POWER_OFF };
            self.files.set("bl_power", power)?;
        }
        self.step = Some(step);
        Ok(())
    }
}
