//! The HPD line, where the board has one.

use super::alarm::Alarm;
use crate::config::Line;
use panelctl_core::moment::Moment;
use panelctl_core::policy::hpd::{HpdEvent, HpdFilter};
use panelctl_hw::{self as hw, Board, DeviceError, Input};

pub struct HpdInput {
    line: Option<Line>,
    input: Option<Box<dyn Input>>,
    filter: HpdFilter,
}

impl HpdInput {
    pub fn new(line: Option<Line>) -> Self {
        Self {
            line,
            input: None,
            filter: HpdFilter::default(),
        }
    }

    pub fn open(&mut self, board: &Board) -> hw::Result<()> {
        if let Some(line) = self.line.as_ref().filter(|_| self.input.is_none()) {
            let input = board.input(line)?;
            self.filter = HpdFilter::default();
            self.filter.edge(input.get()?, Moment::BOOT).for_each(drop);
            self.input = Some(input);
        }
        Ok(())
    }

    /// Returns the error if the line has gone.
    pub fn verify(&mut self) -> Option<DeviceError> {
        let error = self
            .input
            .as_ref()?
            .get()
            .err()
            .filter(DeviceError::is_gone)?;
        self.input = None;
        Some(error)
    }

    /// What has happened since the last call. After an error the line has to be opened again.
    pub fn events(&mut self, alarm: &Alarm) -> hw::Result<Vec<HpdEvent>> {
        let Some(input) = &mut self.input else {
            return Ok(Vec::new());
        };
        // Read first, so that every edge up to this time is among those that follow.
        let now = alarm.now();
        let edges = input.edges().inspect_err(|_| self.input = None)?;
        let mut events = Vec::new();
        for (is_high, at) in edges {
            events.extend(self.filter.edge(is_high, at));
        }
        events.extend(self.filter.tick(now));
        if let Some(deadline) = self.filter.deadline() {
            alarm.set(deadline);
        }
        Ok(events)
    }

    pub fn high_since(&self) -> Option<Moment> {
        self.filter.high_since()
    }

    /// False on a board with no line.
    pub fn is_low(&self) -> bool {
        self.line.is_some() && self.high_since().is_none()
    }
}
