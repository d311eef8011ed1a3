//! Answers `MODE_GETCONNECTOR` for a panel's connector.
//!
//! The answer replaces the lengths of the caller's arrays with the lengths that are needed. If a signal
//! then makes the call come again, it claims room that it does not have. So the lengths are remembered.

use super::card::Card;
use super::decode::{GetConnector, Room, mode_to_bytes};
use super::modes;
use super::taken_card::{TakenCard, errno};
use nix::errno::Errno;
use panelctl_hw::seccomp::{Answer, Listener, Notification};
use panelctl_protocol::attach::ModeConstraints;
use std::{
    collections::VecDeque,
    mem::offset_of,
    os::fd::AsFd,
    time::{Duration, Instant},
};

const CONNECTED: u32 = 1;
/// More than the threads that read a connector at once.
const REMEMBERED_CALLS: usize = 64;
/// How long a reply serves the repeats of its call. A probe can take longer than a timer's period.
const FRESH_TIME: Duration = Duration::from_secs(1);

struct Reply {
    modes: Vec<u8>,
    encoders: Vec<u8>,
    properties: Vec<u8>,
    values: Vec<u8>,
    /// Those of `struct drm_mode_get_connector` that follow its pointers. The first three are counts.
    fields: [u32; 11],
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_ne_bytes()).collect()
}

impl Reply {
    /// The panel is always reported as connected. An unpowered eDP panel fails the kernel's probe, and
    /// a program that dropped the output then would never ask for the power to come back.
    fn read(
        card: &TakenCard,
        constraints: &ModeConstraints,
        asked: &GetConnector,
    ) -> Result<Self, Errno> {
        let mut properties = Vec::new();
        let mut values = Vec::new();
        let mut listed = Vec::new();
        let mut encoders = Vec::new();
        let wants_probe = asked.modes.entries == 0;
        let info = drm_ffi::mode::get_connector(
            card.as_fd(),
            asked.connector,
            Some(&mut properties),
            Some(&mut values),
            Some(&mut listed),
            Some(&mut encoders),
            wants_probe,
        )
        .map_err(errno)?;
        let running = card
            .crtc_of(asked.connector)
            .and_then(|crtc| card.crtc(crtc).mode);
        let offered = modes::offer(constraints, &listed, running);
        Ok(Self {
            modes: offered.iter().flat_map(mode_to_bytes).collect(),
            encoders: words(&encoders),
            properties: words(&properties),
            values: values.iter().flat_map(|it| it.to_ne_bytes()).collect(),
            fields: [
                offered.len() as u32,
                info.count_props,
                info.count_encoders,
                info.encoder_id,
                info.connector_id,
                info.connector_type,
                info.connector_type_id,
                CONNECTED,
                info.mm_width,
                info.mm_height,
                info.subpixel,
            ],
        })
    }

    /// How the call's structure reads once this reply is in it.
    fn written_over(&self, asked: GetConnector) -> GetConnector {
        let [modes, properties, encoders, ..] = self.fields;
        let with = |room: Room, entries| Room { entries, ..room };
        GetConnector {
            modes: with(asked.modes, modes),
            encoders: with(asked.encoders, encoders),
            properties: with(asked.properties, properties),
            values: with(asked.values, properties),
            connection: CONNECTED,
            ..asked
        }
    }

    fn write(
        &self,
        listener: &Listener,
        call: Notification,
        asked: GetConnector,
    ) -> Result<(), Errno> {
        let needed = self.written_over(asked);
        for (room, needed, bytes) in [
            (asked.modes, needed.modes, &self.modes),
            (asked.encoders, needed.encoders, &self.encoders),
            (asked.properties, needed.properties, &self.properties),
            (asked.values, needed.values, &self.values),
        ] {
            // As the kernel does, this leaves an array alone that is too short.
            if (1..=room.entries).contains(&needed.entries) {
                listener.write_back(call, room.address, bytes)?;
            }
        }
        let offset = offset_of!(drm_ffi::drm_mode_get_connector, count_modes) as u64;
        listener.write_back(call, call.argument + offset, &words(&self.fields))
    }
}

/// A call that may come again.
struct Answered {
    /// The thread, and the address of its structure.
    place: (i32, u64),
    /// With the true lengths of its arrays.
    asked: GetConnector,
    /// As its structure may read now.
    forms: Vec<GetConnector>,
    reply: Reply,
    read_at: Instant,
    /// By the kernel, which may still have dropped the answer.
    was_accepted: bool,
}

impl Answered {
    /// The call with the true lengths of its arrays, if it is this one again.
    fn recognise(&self, found: GetConnector) -> Option<GetConnector> {
        if !self.forms.contains(&found) {
            return None;
        }
        if !self.was_accepted {
            return Some(self.asked);
        }
        // An array that came with no length was meant for a second call with the same structure.
        let choose = |first: Room, second: Room| {
            if first.entries == 0 && first.address != 0 {
                second
            } else {
                first
            }
        };
        Some(GetConnector {
            modes: choose(self.asked.modes, found.modes),
            encoders: choose(self.asked.encoders, found.encoders),
            properties: choose(self.asked.properties, found.properties),
            values: choose(self.asked.values, found.values),
            ..found
        })
    }
}

/// The last call with each structure, oldest first.
#[derive(Default)]
pub struct Connectors(VecDeque<Answered>);

impl Connectors {
    /// `constraints` are those of the connector's panel. With none, the kernel answers.
    pub fn answer(
        &mut self,
        listener: &Listener,
        card: &TakenCard,
        constraints: Option<&ModeConstraints>,
        call: Notification,
        found: GetConnector,
    ) {
        let place = (call.thread, call.argument);
        let index = self.0.iter().position(|it| it.place == place);
        let earlier = index.and_then(|index| self.0.remove(index));
        let recognised = earlier
            .as_ref()
            .and_then(|earlier| earlier.recognise(found));
        let asked = recognised.unwrap_or(found);
        let (reply, read_at) = match (recognised.and(earlier), constraints) {
            (Some(earlier), _)
                if !earlier.was_accepted && earlier.read_at.elapsed() < FRESH_TIME =>
            {
                (Ok(earlier.reply), earlier.read_at)
            }
            (_, Some(constraints)) => (Reply::read(card, constraints, &asked), Instant::now()),
            // The kernel would believe the lengths.
            (Some(earlier), None) if asked != found => (Ok(earlier.reply), earlier.read_at),
            (_, None) => {
                listener.answer(call.id, Answer::Continue);
                return;
            }
        };
        let reply = match reply {
            Ok(reply) => reply,
            Err(errno) => {
                listener.answer(call.id, Answer::Return(Err(errno)));
                return;
            }
        };
        let written = reply.write(listener, call, asked);
        let was_accepted = listener.answer(call.id, Answer::Return(written));
        let mut forms = vec![reply.written_over(asked)];
        if !was_accepted {
            forms.push(found);
        }
        if self.0.len() == REMEMBERED_CALLS {
            self.0.pop_front();
        }
        self.0.push_back(Answered {
            place,
            asked,
            forms,
            reply,
            read_at,
            was_accepted,
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The room for modes that is used when a structure comes again as a reply of five modes has left it.
    fn room_in_the_repeat(address: u64, entries: u32, was_accepted: bool) -> u32 {
        let none = Room {
            address: 0,
            entries: 0,
        };
        let asked = GetConnector {
            connector: 1,
            modes: Room { address, entries },
            encoders: none,
            properties: none,
            values: none,
            connection: 0,
        };
        let reply = Reply {
            modes: Vec::new(),
            encoders: Vec::new(),
            properties: Vec::new(),
            values: Vec::new(),
            fields: [5; 11],
        };
        let found = reply.written_over(asked);
        let answered = Answered {
            place: (1, 0),
            asked,
            forms: vec![found],
            reply,
            read_at: Instant::now(),
            was_accepted,
        };
        let new_array = Room {
            address: 0x2000,
            ..found.modes
        };
        assert_eq!(
            answered.recognise(GetConnector {
                modes: new_array,
                ..found
            }),
            None
        );
        answered.recognise(found).unwrap().modes.entries
    }

    #[test]
    fn a_repeat_has_only_the_room_of_the_first_call() {
        for was_accepted in [false, true] {
            assert_eq!(room_in_the_repeat(0, 0, was_accepted), 0);
            assert_eq!(room_in_the_repeat(0x1000, 1, was_accepted), 1);
        }
        assert_eq!(room_in_the_repeat(0x1000, 0, false), 0);
    }

    #[test]
    fn a_program_may_count_and_fill_with_one_structure() {
        assert_eq!(room_in_the_repeat(0x1000, 0, true), 5);
    }
}
