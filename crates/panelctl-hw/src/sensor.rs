//! Temperature sensors of hwmon and of the thermal framework.

use super::{Board, file_name};
use panelctl_core::policy::thermal::Reading;
use std::path::{Path, PathBuf};

/// Every sensor, by the name that the configuration can give it: `hwmon:lm75/temp1` or `thermal:cpu-thermal`.
pub fn all(board: &Board) -> Vec<(String, PathBuf)> {
    let list = |folder: &Path| board.list(folder).unwrap_or_default();
    let mut found = Vec::new();
    for chip in list(Path::new("/sys/class/hwmon")) {
        let Ok(name) = board.read(&chip.join("name")) else {
            continue;
        };
        for file in list(&chip) {
            if let Some(input) = file_name(&file)
                .strip_suffix("_input")
                .filter(|input| input.starts_with("temp"))
            {
                found.push((format!("hwmon:{name}/{input}"), file));
            }
        }
    }
    for zone in list(Path::new("/sys/class/thermal"))
        .iter()
        .filter(|it| file_name(it).starts_with("thermal_zone"))
    {
        found.extend(
            board
                .read(&zone.join("type"))
                .map(|name| (format!("thermal:{name}"), zone.join("temp"))),
        );
    }
    found
}

pub struct Sensor {
    name: String,
    /// Looked up again after a failure, since the numbers in it change when a driver returns.
    file: Option<PathBuf>,
}

impl Sensor {
    /// A name as [`all`] gives it, where `/temp1` may be left out, or the path of a file in millidegrees.
    pub fn new(name: &str) -> Self {
        Self {
            name: name.trim().into(),
            file: None,
        }
    }

    fn find(&self, board: &Board) -> Result<PathBuf, String> {
        if self.name.starts_with('/') {
            return Ok(self.name.as_str().into());
        }
        let is_it = |name: &str| {
            [name, name.trim_end_matches("/temp1")]
                .iter()
                .any(|it| it.eq_ignore_ascii_case(&self.name))
        };
        let mut found = all(board).into_iter().filter(|(name, _)| is_it(name));
        match (found.next(), found.next()) {
            (Some((_, file)), None) => Ok(file),
            (None, _) => Err("there is none of that name".into()),
            _ => Err("several have that name, so give the path of its file".into()),
        }
    }

    pub fn read(&mut self, board: &Board) -> Reading {
        let read = |file: PathBuf| {
            let millidegrees = board.read(&file).map_err(|error| error.to_string())?;
            // An open or shorted thermistor reads at an end of its scale.
            let celsius = millidegrees
                .parse::<i32>()
                .ok()
                .map(|it| f64::from(it) / 1000.0);
            let celsius = celsius
                .filter(|it| (-54.0..=150.0).contains(it))
                .ok_or("its reading is no temperature")?;
            Ok::<_, String>((file, celsius))
        };
        match self
            .file
            .take()
            .map_or_else(|| self.find(board), Ok)
            .and_then(read)
        {
            Ok((file, celsius)) => {
                self.file = Some(file);
                Reading::Celsius(celsius)
            }
            Err(why) => Reading::Failed(format!("{}: {why}", self.name)),
        }
    }
}
