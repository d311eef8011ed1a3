//! The light sensor, and the level that follows from it.

use panelctl_core::moment::Moment;
use panelctl_core::policy::ambient::AmbientLight;
use panelctl_core::text::Text;

#[derive(Clone, Copy)]
pub enum Sampling {
    DueAt(Moment),
    Since(Moment),
    /// The read has taken too long. No other starts until it has returned.
    Hung,
}

pub struct Ambient {
    pub light: AmbientLight,
    pub sampling: Sampling,
    /// The reads that have failed in a row.
    pub failures: u32,
    pub warning: Option<Text>,
}

impl Ambient {
    pub fn new(light: AmbientLight) -> Self {
        Self {
            light,
            sampling: Sampling::DueAt(Moment::BOOT),
            failures: 0,
            warning: None,
        }
    }
}
