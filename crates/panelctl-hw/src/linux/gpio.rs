//! GPIO lines through the character device, version 2 (Linux 5.10).

use super::fdstore::{FdStore, Stored};
use super::{Waker, from_monotonic};
use crate::address::{Bias, Line, LinePlace};
use crate::{DeviceError, Input, Output, Result, file_name};
use gpiocdev_uapi::v2::{
    self, LineConfig, LineEdgeEvent, LineFlags, LineRequest, LineValues, Offsets,
};
use gpiocdev_uapi::{Error, Name};
use panelctl_core::moment::Moment;
use panelctl_core::text::{Text, closest};
use std::{
    fs::File,
    io,
    path::{Path, PathBuf},
    time::Duration,
};

pub const CONSUMER: &str = "paneld";
const RISING_EDGE: u32 = 1;

fn io_error(error: Error) -> io::Error {
    match error {
        Error::Os(errno) => io::Error::from_raw_os_error(errno.0),
        other => io::Error::other(other),
    }
}

fn text(name: &Name) -> Text {
    Text::new(&name.as_os_str().to_string_lossy())
}

/// A link is only another name: Raspberry Pi OS links gpiochip4 to gpiochip0.
fn is_chip(path: &Path) -> bool {
    file_name(path).starts_with("gpiochip") && !path.is_symlink()
}

pub struct Chip {
    pub path: PathBuf,
    pub label: Text,
    file: File,
    line_count: u32,
}

#[derive(Clone)]
pub struct LineInfo {
    pub chip: PathBuf,
    pub offset: u32,
    pub name: Text,
    /// Who has taken it, if anyone has.
    pub consumer: Option<Text>,
}

impl Chip {
    /// Every chip, or why it cannot be opened.
    pub fn all() -> Vec<Result<Self>> {
        let devices = super::list(Path::new("/dev")).unwrap_or_default();
        devices
            .iter()
            .filter(|path| is_chip(path))
            .map(|path| Self::open(path))
            .collect()
    }

    fn open(path: &Path) -> Result<Self> {
        let failed = |cause| DeviceError::new("open", path.display(), cause);
        let file = File::open(path).map_err(failed)?;
        let info = v2::get_chip_info(&file).map_err(io_error).map_err(failed)?;
        Ok(Self {
            path: path.into(),
            label: text(&info.label),
            file,
            line_count: info.num_lines,
        })
    }

    pub fn lines(&self) -> impl Iterator<Item = LineInfo> {
        (0..self.line_count).filter_map(|offset| {
            let info = v2::get_line_info(&self.file, offset).ok()?;
            let consumer = info
                .flags
                .contains(LineFlags::USED)
                .then(|| text(&info.consumer));
            Some(LineInfo {
                chip: self.path.clone(),
                offset,
                name: text(&info.name),
                consumer,
            })
        })
    }
}

/// Looks a line up without taking it.
pub fn find(place: &LinePlace) -> Result<LineInfo> {
    let mut chips = Vec::new();
    let mut locked = None;
    for chip in Chip::all() {
        match chip {
            Ok(chip) => chips.push(chip),
            Err(error) => locked = Some(error),
        }
    }
    let mut found = lines_at(place, &chips);
    if found.len() > 1 {
        let error = DeviceError::new("pick", place, io::Error::other("several lines fit"));
        return Err(error.fix("name it as { chip = \"gpiochip0\", offset = 3 }"));
    }
    // The line may be on a chip that cannot be opened.
    found
        .pop()
        .ok_or_else(|| locked.unwrap_or_else(|| not_found(place, &chips)))
}

fn lines_at(place: &LinePlace, chips: &[Chip]) -> Vec<LineInfo> {
    match place {
        LinePlace::Named(name) => {
            let mut lines: Vec<_> = chips.iter().flat_map(Chip::lines).collect();
            lines.retain(|line| line.name.eq_ignore_ascii_case(name));
            if lines.iter().any(|line| line.name == *name) {
                lines.retain(|line| line.name == *name);
            }
            lines
        }
        LinePlace::OnChip { chip: name, offset } => {
            let path = Path::new("/dev").join(&**name);
            let path = path.canonicalize().unwrap_or_default();
            let is_named = |chip: &&Chip| chip.path == path || chip.label == *name;
            let lines = chips.iter().filter(is_named).flat_map(Chip::lines);
            lines.filter(|line| line.offset == *offset).collect()
        }
    }
}

fn not_found(place: &LinePlace, chips: &[Chip]) -> DeviceError {
    let lines: Vec<_> = chips.iter().flat_map(Chip::lines).collect();
    let names = lines.iter().map(|line| &*line.name);
    let typed = match place {
        LinePlace::Named(name) => name,
        LinePlace::OnChip { .. } => "",
    };
    let error = DeviceError::missing(place, "no GPIO chip has it");
    match closest(typed, names.filter(|name| !name.is_empty())) {
        Some(name) => error.fix(format!("gpio = \"{name}\"")),
        None => error,
    }
}

/// One line that this program has taken. The kernel sees physical levels, so a stored request stays
/// valid if the configuration changes its polarity.
pub(crate) struct Request {
    file: File,
    line: Line,
    /// The level that was last set. Some chips read the pad, whose receiver may be switched off.
    written: Option<bool>,
    _stored: Option<Stored>,
}

impl Request {
    fn new(line: &Line, flags: LineFlags) -> Result<Self> {
        let info = find(&line.place)?;
        let request = LineRequest {
            offsets: Offsets::from_slice(&[info.offset]),
            consumer: Name::from_bytes(CONSUMER.as_bytes()),
            config: LineConfig {
                flags,
                ..LineConfig::default()
            },
            num_lines: 1,
            event_buffer_size: 256,
            ..LineRequest::default()
        };
        let file = v2::get_line(&Chip::open(&info.chip)?.file, request).map_err(|cause| {
            let error = DeviceError::new("take", &line.place, io_error(cause));
            match info.consumer {
                Some(consumer) => error.fix(format!(
                    "`{consumer}` holds it; stop that program, or unbind that driver"
                )),
                None => error,
            }
        })?;
        Ok(Self {
            file,
            line: line.clone(),
            written: None,
            _stored: None,
        })
    }

    pub fn output(line: &Line, store: &FdStore) -> Result<Self> {
        let key = line.place.to_string();
        let inherited = store.take(&key).map(|(fd, stored)| Self {
            file: fd.into(),
            line: line.clone(),
            written: None,
            _stored: Some(stored),
        });
        if let Some(request) = inherited.filter(|request| request.level().is_ok()) {
            return Ok(request);
        }
        // With no direction the kernel leaves the line alone, so a boot loader's level can be kept.
        let request = Self::new(line, LineFlags::empty())?;
        let mut config = LineConfig {
            flags: LineFlags::OUTPUT,
            ..LineConfig::default()
        };
        config.add_values(&LineValues::from_slice(&[
            request.level()? != line.active_low
        ]));
        v2::set_line_config(&request.file, config)
            .map_err(|cause| request.error("drive", cause))?;
        Ok(Self {
            _stored: Some(store.keep(&key, &request.file)),
            ..request
        })
    }

    pub fn input(line: &Line, waker: &Waker) -> Result<Self> {
        let request = Self::new(
            line,
            LineFlags::INPUT | LineFlags::EDGE_RISING | LineFlags::EDGE_FALLING,
        )?;
        waker
            .watch(&request.file)
            .map_err(|cause| DeviceError::new("watch", &line.place, cause))?;
        Ok(request)
    }

    pub fn sample(line: &Line, bias: Option<Bias>) -> Result<bool> {
        /// Ten time constants of a weak pull, 100 kΩ, on 500 pF of cable.
        const SETTLING: Duration = Duration::from_micros(500);
        let pull = match bias {
            Some(Bias::PullUp) => LineFlags::BIAS_PULL_UP,
            Some(Bias::PullDown) => LineFlags::BIAS_PULL_DOWN,
            None => LineFlags::empty(),
        };
        let request = Self::new(line, LineFlags::INPUT | pull)?;
        if bias.is_some() {
            std::thread::sleep(SETTLING);
        }
        request.level()
    }

    fn error(&self, operation: &'static str, cause: Error) -> DeviceError {
        DeviceError::new(operation, &self.line.place, io_error(cause))
    }

    fn level(&self) -> Result<bool> {
        let mut values = LineValues { bits: 0, mask: 1 };
        v2::get_line_values(&self.file, &mut values).map_err(|cause| self.error("read", cause))?;
        Ok((values.bits & 1 == 1) != self.line.active_low)
    }
}

impl Output for Request {
    fn get(&self) -> Result<bool> {
        // Read in any case, since that tells whether the chip has gone.
        let read = self.level()?;
        Ok(self.written.unwrap_or(read))
    }

    fn set(&mut self, is_active: bool) -> Result<()> {
        let values = LineValues::from_slice(&[is_active != self.line.active_low]);
        self.written = None;
        v2::set_line_values(&self.file, &values).map_err(|cause| self.error("set", cause))?;
        self.written = Some(is_active);
        Ok(())
    }
}

impl Input for Request {
    fn get(&self) -> Result<bool> {
        self.level()
    }

    fn edges(&mut self) -> Result<Vec<(bool, Moment)>> {
        const MOST_AT_ONCE: usize = 1024;
        let mut edges = Vec::new();
        let mut buffer = vec![0; LineEdgeEvent::u64_size()];
        while edges.len() < MOST_AT_ONCE
            && v2::has_event(&self.file).map_err(|cause| self.error("read", cause))?
        {
            v2::read_event(&self.file, &mut buffer).map_err(|cause| self.error("read", cause))?;
            let event =
                LineEdgeEvent::from_slice(&buffer).map_err(|cause| self.error("read", cause))?;
            let is_active = (event.kind == RISING_EDGE) != self.line.active_low;
            edges.push((
                is_active,
                from_monotonic(Duration::from_nanos(event.timestamp_ns)),
            ));
        }
        Ok(edges)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_to_a_chip_is_no_second_chip() {
        let devices = tempfile::tempdir().unwrap();
        let [chip, link] = ["gpiochip0", "gpiochip4"].map(|name| devices.path().join(name));
        File::create(&chip).unwrap();
        std::os::unix::fs::symlink(&chip, &link).unwrap();
        assert!(is_chip(&chip) && !is_chip(&link));
    }

    #[test]
    fn the_ioctl_structures_have_the_kernel_s_sizes() {
        assert_eq!(size_of::<LineRequest>(), 592);
        assert_eq!(size_of::<LineConfig>(), 272);
        assert_eq!(size_of::<LineEdgeEvent>(), 48);
    }
}
