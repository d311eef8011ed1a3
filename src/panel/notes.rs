//! What the next process needs to know, kept until the next boot.

use super::{Panel, State, Wish};
use crate::moment::Moment;
use crate::policy::dimming::Fade;
use serde::{Deserialize, Serialize};
use std::time::Duration;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct WishNote {
    wish: Wish,
    was_lit: bool,
    /// The stored level can be some seconds behind.
    brightness_percent: Option<f64>,
}

#[derive(Default)]
pub struct Notes {
    /// The process before this one had the panel on, though perhaps at brightness 0.
    pub was_lit: bool,
    written: Option<WishNote>,
}

impl Panel {
    /// By the switch and not by the panel's name, so that it holds across a change of configuration.
    fn supply_key(&self) -> Option<String> {
        self.config()
            .supply
            .switch
            .as_ref()
            .map(|switch| format!("supply {switch}").to_ascii_lowercase())
    }

    /// `None` must be noted before the supply goes on, and a time only after it has gone off.
    pub(super) fn note_supply(&self, off_since: Option<Moment>) {
        let text = off_since.map_or("on".into(), |since| {
            format!("off since {} ns", since.0.as_nanos())
        });
        self.supply_key()
            .into_iter()
            .for_each(|key| self.board.leave_note(&key, &text));
    }

    /// The latest that a supply which is off now can have gone off.
    pub(super) fn recall_supply_off(&self) -> Moment {
        let parse = |text: String| {
            text.strip_prefix("off since ")?
                .strip_suffix(" ns")?
                .parse()
                .ok()
        };
        match self.supply_key().map(|key| self.board.read_note(&key)) {
            Some(Ok(None)) => Moment::BOOT,
            Some(Ok(Some(text))) => parse(text).map_or(self.now(), |ns| {
                Moment(Duration::from_nanos(ns)).min(self.now())
            }),
            _ => self.now(),
        }
    }

    pub(super) fn note_wish(&mut self) {
        if !self.devices.has_stock || self.is_racing() {
            return;
        }
        let brightness_percent = Some(self.light.fade.to);
        let note = WishNote {
            wish: self.wish.clone(),
            was_lit: self.state() == State::On,
            brightness_percent,
        };
        if self.notes.written.as_ref() != Some(&note) {
            self.board.leave_note(
                &format!("wish {}", self.name()),
                &serde_json::to_string(&note).unwrap_or_default(),
            );
            self.notes.written = Some(note);
        }
    }

    pub(super) fn recall_wish(&mut self) {
        let text = self
            .board
            .read_note(&format!("wish {}", self.name()))
            .ok()
            .flatten();
        if let Some(note) = text.and_then(|text| serde_json::from_str::<WishNote>(&text).ok()) {
            (self.wish, self.notes.was_lit) = (note.wish, note.was_lit);
            self.light.fade = note
                .brightness_percent
                .map_or(self.light.fade, |it| Fade::resting_at(it.clamp(0.0, 100.0)));
        }
    }
}
