//! The voltage channels of IIO's analog-to-digital converters.

use crate::light_sensor::{IIO_DEVICES, IIO_PREFIX};
use crate::{Board, DeviceError, Result, file_name};
use panelctl_core::text::join;
use std::io;
use std::path::{Path, PathBuf};

pub struct Channel {
    /// As the configuration can give it: `iio:ads1015/voltage3`.
    pub name: String,
    folder: PathBuf,
    /// As in its files' names: `voltage3`.
    id: String,
}

impl Channel {
    pub fn all(board: &Board) -> Vec<Self> {
        let list = |folder: &Path| board.list(folder).unwrap_or_default();
        let mut found = Vec::new();
        for folder in list(Path::new(IIO_DEVICES)) {
            let Ok(device) = board.read(&folder.join("name")) else {
                continue;
            };
            for file in list(&folder).iter().map(|it| file_name(it)) {
                if let Some(id) = file
                    .strip_prefix("in_")
                    .and_then(|it| it.strip_suffix("_raw"))
                    && id.starts_with("voltage")
                {
                    found.push(Self {
                        name: format!("{IIO_PREFIX}{device}/{id}"),
                        folder: folder.clone(),
                        id: id.into(),
                    });
                }
            }
        }
        found
    }

    /// By its name, or by its device's number: `iio:device0/voltage3`.
    pub fn find(board: &Board, wanted: &str) -> Result<Self> {
        let mut all = Self::all(board);
        let names = join(all.iter().map(|it| &it.name), ", ");
        all.retain(|it| it.name.eq_ignore_ascii_case(wanted) || it.numbered_name() == wanted);
        let device = format!("the ADC channel {wanted}");
        match (all.pop(), all.pop()) {
            (Some(only), None) => Ok(only),
            (Some(one), Some(_)) => {
                let error =
                    DeviceError::new("pick", device, io::Error::other("several have that name"));
                Err(error.fix(format!("name it as \"{}\"", one.numbered_name())))
            }
            (None, _) if names.is_empty() => {
                Err(DeviceError::missing(device, "IIO has no ADC").fix("load its driver"))
            }
            (None, _) => Err(DeviceError::missing(
                device,
                format!("IIO has only {names}"),
            )),
        }
    }

    fn numbered_name(&self) -> String {
        format!("{}/{}", file_name(&self.folder), self.id)
    }

    fn number(&self, board: &Board, channel: &str, ending: &str) -> io::Result<f64> {
        let text = board.read(&self.folder.join(format!("in_{channel}_{ending}")))?;
        let number = text.parse().ok().filter(|it: &f64| it.is_finite());
        number.ok_or_else(|| io::Error::other("it gives no number"))
    }

    /// Makes a conversion.
    pub fn raw(&self, board: &Board) -> Result<f64> {
        self.number(board, &self.id, "raw")
            .map_err(|cause| DeviceError::new("read", &self.name, cause))
    }

    /// The offset and the scale that make millivolts of a raw reading. Channels may share them.
    pub fn calibration(&self, board: &Board) -> Result<(f64, f64)> {
        let is_absent = |error: &io::Error| error.kind() == io::ErrorKind::NotFound;
        let figure = |ending| match self.number(board, &self.id, ending) {
            Err(error) if is_absent(&error) => self.number(board, "voltage", ending),
            own => own,
        };
        let offset = match figure("offset") {
            Err(error) if is_absent(&error) => Ok(0.0),
            offset => offset,
        };
        offset
            .and_then(|offset| Ok((offset, figure("scale")?)))
            .map_err(|cause| {
                DeviceError::new("read the scale of", &self.name, cause)
                    .fix("give its driver a reference supply, or write raw `ranges`")
            })
    }
}
