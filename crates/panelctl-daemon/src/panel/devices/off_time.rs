//! Records when the supply went off, so that the off-time is kept across restarts and reloads.
//!
//! "On" is recorded before the supply goes on, and the time only after it has gone off. So a crash
//! at any step errs towards a longer off-time. A supply that the kernel owns has no record, since
//! any program may have switched it: it is taken to have gone off as the card is first read.

use crate::config::PanelConfig;
use crate::panel::state::sequencer::Sequencer;
use panelctl_core::moment::Moment;
use panelctl_core::sequence::Signal;
use panelctl_hw::Board;
use std::time::Duration;

const KEY_PREFIX: &str = "supply ";

#[derive(Clone, Copy, PartialEq)]
enum Recorded {
    Nothing,
    /// When that was recorded.
    On(Moment),
    Off,
}

pub struct OffTimeRecord {
    board: Board,
    key: String,
    /// The latest that any supply went off before this panel was set up. One switch can be named
    /// in several ways, so a record under any other name may be about this one.
    inherited: Moment,
    recorded: Recorded,
}

/// The latest that the supply of this record can have gone off.
fn off_since(record: &str, now: Moment) -> Moment {
    let nanos = record
        .strip_prefix("off since ")
        .and_then(|it| it.strip_suffix(" ns"));
    let nanos = nanos.and_then(|it| it.parse().ok());
    nanos.map_or(now, |nanos| Moment(Duration::from_nanos(nanos)).min(now))
}

impl OffTimeRecord {
    pub fn new(board: Board, config: &PanelConfig) -> Self {
        let key = config
            .supply
            .switch
            .as_ref()
            .map(|it| format!("{KEY_PREFIX}{it}"))
            .unwrap_or_default();
        let records = board.read_notes(KEY_PREFIX);
        let now = board.now();
        let latest = |records: Vec<String>| records.iter().map(|it| off_since(it, now)).max();
        let inherited = records.map_or(Some(now), latest).unwrap_or(Moment::BOOT);
        Self {
            board,
            key: key.to_ascii_lowercase(),
            inherited,
            recorded: Recorded::Nothing,
        }
    }

    /// The latest that a supply which is off now can have gone off.
    pub fn recall(&self) -> Moment {
        let own = match self.board.read_note(&self.key) {
            Ok(None) => Moment::BOOT,
            Ok(Some(record)) => off_since(&record, self.board.now()),
            Err(_) => self.board.now(),
        };
        own.max(self.inherited)
    }

    pub fn record_on(&mut self) {
        if !matches!(self.recorded, Recorded::On(_)) {
            self.board.leave_note(&self.key, "on");
        }
        self.recorded = Recorded::On(self.board.now());
    }

    /// Follows the edges that have been made or seen.
    pub fn update(&mut self, sequencer: &Sequencer) {
        if !sequencer.has(&Signal::Supply) {
            return;
        }
        if sequencer.may_be_on(&Signal::Supply) {
            return self.record_on();
        }
        let Some(fell) = sequencer.monitor.time_of(&Signal::Supply.fall()) else {
            return;
        };
        let is_news = match self.recorded {
            Recorded::Nothing => true,
            Recorded::On(at) => fell.after >= at,
            Recorded::Off => false,
        };
        if is_news {
            let record = format!("off since {} ns", fell.after.0.as_nanos());
            self.board.leave_note(&self.key, &record);
            self.recorded = Recorded::Off;
        }
    }
}
