//! A device of the kernel's backlight class.

use super::{Attributes, Board, Result};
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

pub struct ClassBacklight {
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
        Ok(Self {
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
