//! Ambient light sensors: those of IIO, or a file that holds lux.
//!
//! A read can take a second, so it is made on a thread of its own.

use crate::linux::{self, Waker, realtime};
use crate::{LightSensor, Lux, file_name};
use nix::sys::eventfd::{EfdFlags, EventFd};
use panelctl_core::text::{Text, join};
use panelctl_formats::input::decode;
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::{fs::File, sync::mpsc, thread};

pub const IIO_PREFIX: &str = "iio:";
pub(crate) const IIO_DEVICES: &str = "/sys/bus/iio/devices";
const CHANNELS: [&str; 2] = ["in_illuminance", "in_illuminance0"];

/// Every sensor, by the name that the configuration can give it: `iio:opt3001`.
pub fn all() -> Vec<Text> {
    let sensors = sensors_in(Path::new(IIO_DEVICES));
    sensors.into_iter().map(|(name, _)| name).collect()
}

/// It blocks. The sensor is looked up each time, since its number changes when its driver returns.
pub fn read(name: &str) -> Lux {
    let lux = if name.starts_with(IIO_PREFIX) {
        find(Path::new(IIO_DEVICES), name).and_then(|folder| read_iio(&folder))
    } else {
        number(Path::new(name))
    };
    // An offset can take a reading in the dark under 0.
    let lux = lux.map_err(|why| format!("the light sensor {name} cannot be read: {why}"))?;
    Ok(lux.max(0.0))
}

fn text(path: &Path) -> io::Result<String> {
    let file = File::options()
        .read(true)
        .custom_flags(libc::O_NONBLOCK)
        .open(path)?;
    let mut bytes = Vec::new();
    file.take(4096).read_to_end(&mut bytes)?;
    Ok(decode(&bytes).trim().into())
}

fn number(path: &Path) -> Result<f64, String> {
    let text = text(path).map_err(|error| error.to_string())?;
    let number = text.parse().ok().filter(|it: &f64| it.is_finite());
    number.ok_or_else(|| format!("{} holds no number", file_name(path)))
}

/// The first of a light channel's files that has this ending.
fn attribute(folder: &Path, ending: &str) -> Option<PathBuf> {
    let mut paths = CHANNELS
        .iter()
        .map(|it| folder.join(format!("{it}_{ending}")));
    paths.find(|path| path.exists())
}

fn sensors_in(devices: &Path) -> Vec<(Text, PathBuf)> {
    let mut folders = linux::list(devices).unwrap_or_default();
    folders.retain(|it| {
        attribute(it, "input")
            .or_else(|| attribute(it, "raw"))
            .is_some()
    });
    let named = |folder: PathBuf| {
        let name =
            text(&folder.join("name")).map_or(file_name(&folder), |it| format!("{IIO_PREFIX}{it}"));
        (name.into(), folder)
    };
    folders.into_iter().map(named).collect()
}

fn find(devices: &Path, wanted: &str) -> Result<PathBuf, String> {
    let all = sensors_in(devices);
    let mut found = all
        .iter()
        .filter(|(name, folder)| name.eq_ignore_ascii_case(wanted) || file_name(folder) == wanted);
    match (found.next(), found.next()) {
        (Some((_, folder)), None) => Ok(folder.clone()),
        (Some((_, folder)), Some(_)) => Err(format!(
            "several have that name, so name one as {}",
            file_name(folder)
        )),
        (None, _) if all.is_empty() => Err("IIO has no light sensor".into()),
        (None, _) => Err(format!(
            "IIO has only {}",
            join(all.iter().map(|it| &it.0), ", ")
        )),
    }
}

fn read_iio(folder: &Path) -> Result<f64, String> {
    let figure = |ending, default| attribute(folder, ending).map_or(Ok(default), |it| number(&it));
    match attribute(folder, "input") {
        Some(input) => number(&input),
        None => {
            let raw = number(&attribute(folder, "raw").ok_or("it has gone")?)?;
            Ok((raw + figure("offset", 0.0)?) * figure("scale", 1.0)?)
        }
    }
}

pub(crate) struct SensorThread {
    orders: mpsc::Sender<()>,
    readings: mpsc::Receiver<Lux>,
}

impl SensorThread {
    /// The thread ends by itself once this is dropped, so a read that hangs holds nothing up.
    pub fn spawn(name: &str, waker: &Waker) -> io::Result<Self> {
        let bell = EventFd::from_flags(EfdFlags::EFD_NONBLOCK | EfdFlags::EFD_CLOEXEC)?;
        waker.watch(&bell)?;
        let (orders, inbox) = mpsc::channel();
        let (outbox, readings) = mpsc::channel();
        let name = name.to_owned();
        let work = move || {
            let _ = realtime::set_priority(0);
            while inbox.recv().is_ok() && outbox.send(read(&name)).is_ok() && bell.write(1).is_ok()
            {
            }
        };
        thread::Builder::new()
            .name("light".into())
            .stack_size(128 * 1024)
            .spawn(work)?;
        Ok(Self { orders, readings })
    }
}

impl LightSensor for SensorThread {
    fn start(&mut self) {
        // The thread lives as long as this sender does.
        let _ = self.orders.send(());
    }

    fn finished(&mut self) -> Option<Lux> {
        self.readings.try_recv().ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs;

    #[test]
    fn each_form_of_an_iio_channel_gives_lux() {
        let devices = tempfile::tempdir().unwrap();
        for (number, files) in [
            "name=opt3001 in_illuminance_input=120.5",
            "name=tsl2563 in_illuminance0_input=120.5",
            "name=als in_illuminance_raw=240 in_illuminance_offset=1 in_illuminance_scale=0.5",
            "name=als in_illuminance0_raw=241 in_illuminance_scale=0.5",
            "name=adc in_voltage0_raw=1",
        ]
        .iter()
        .enumerate()
        {
            let folder = devices.path().join(format!("iio:device{number}"));
            fs::create_dir(&folder).unwrap();
            for (file, text) in files.split(' ').filter_map(|it| it.split_once('=')) {
                fs::write(folder.join(file), format!("{text}\n")).unwrap();
            }
        }
        let lux = |name| find(devices.path(), name).and_then(|it| read_iio(&it));
        for name in ["iio:OPT3001", "iio:tsl2563", "iio:device2", "iio:device3"] {
            assert_eq!(lux(name), Ok(120.5), "{name}");
        }
        assert!(
            lux("iio:als")
                .unwrap_err()
                .contains("name one as iio:device2")
        );
        assert!(lux("iio:adc").unwrap_err().contains("only iio:opt3001, "));
    }

    #[test]
    fn a_file_gives_lux_or_the_reason() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let lux = |bytes: &[u8]| {
            fs::write(&file, bytes).unwrap();
            read(file.path().to_str().unwrap())
        };
        assert_eq!(lux(b"\xef\xbb\xbf42.5\r\n"), Ok(42.5));
        assert_eq!(lux(b"\xff\xfe4\x002\x00"), Ok(42.0));
        assert_eq!(lux(b"-0.5"), Ok(0.0));
        for bytes in [&b""[..], b"NaN", b"inf", b"bright"] {
            assert!(lux(bytes).unwrap_err().contains("holds no number"));
        }
        assert!(read("/dev/zero").is_err());
    }
}
