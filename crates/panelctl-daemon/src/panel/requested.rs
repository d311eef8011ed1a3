//! What a panel has been asked to be, and the copy of that which outlives a restart.

use panelctl_core::ratings::Hdr;
use panelctl_core::text::Text;
use panelctl_core::timing::Mode;
use panelctl_hw::Board;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Requested {
    pub is_on: bool,
    pub is_suspended: bool,
    /// `None` for the configuration's.
    pub mode: Option<Mode>,
    pub hdr: Hdr,
    pub vrr: bool,
    /// Empty for an even light.
    pub zones: Vec<f64>,
    pub high_lines: BTreeSet<Text>,
}

/// Kept until the next boot. The process of another release reads it during an upgrade.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RuntimeState {
    #[serde(rename = "wish")]
    pub requested: Requested,
    /// The panel was on, though perhaps at brightness 0.
    pub was_lit: bool,
    /// The stored level can be some seconds behind.
    pub brightness_percent: Option<f64>,
}

pub struct RuntimeFile {
    board: Board,
    key: String,
    saved: Option<RuntimeState>,
}

impl RuntimeFile {
    pub fn new(board: Board, panel: &str) -> Self {
        Self {
            board,
            key: format!("wish {panel}"),
            saved: None,
        }
    }

    pub fn load(&self) -> Option<RuntimeState> {
        serde_json::from_str(&self.board.read_note(&self.key).ok()??).ok()
    }

    pub fn save(&mut self, state: RuntimeState) {
        if self.saved.as_ref() != Some(&state) {
            self.board.leave_note(
                &self.key,
                &serde_json::to_string(&state).unwrap_or_default(),
            );
            self.saved = Some(state);
        }
    }
}
