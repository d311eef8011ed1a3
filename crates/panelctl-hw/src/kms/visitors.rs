//! Counts the descriptors that other programs have on a card, from inotify's events.

use super::card::{Node, Uses};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};
use std::{io, sync::Arc};

/// What other programs did with the card since the last look.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Visits {
    pub opens: u64,
    pub closes: u64,
    /// One of the closes was of a descriptor that could draw.
    pub has_writer_left: bool,
}

/// Takes this process's own events out of one kind of event.
#[derive(Default)]
struct OwnEvents {
    /// How many were seen or written off, on the scale of [`Uses`].
    seen: u64,
}

impl OwnEvents {
    /// The events are read between `before` and `after`. inotify merges equal events that follow
    /// each other, so an own call that had finished by then and has no event is written off.
    fn subtract_from(&mut self, events: u64, before: Uses, after: Uses) -> u64 {
        let seen = self.seen + events;
        self.seen = seen.clamp(before.finished, after.begun);
        seen.saturating_sub(after.begun)
    }
}

pub struct Visitors {
    pub inotify: Inotify,
    node: Arc<Node>,
    own_opens: OwnEvents,
    own_closes: OwnEvents,
}

impl Visitors {
    pub fn new(node: Arc<Node>) -> io::Result<Self> {
        let inotify = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC)?;
        inotify.add_watch(&node.path, AddWatchFlags::IN_OPEN | AddWatchFlags::IN_CLOSE)?;
        Ok(Self {
            inotify,
            own_opens: OwnEvents {
                seen: node.opens.read().begun,
            },
            own_closes: OwnEvents {
                seen: node.lease_closes.read().begun,
            },
            node,
        })
    }

    pub fn read(&mut self) -> Visits {
        let opens_before = self.node.opens.read();
        let closes_before = self.node.lease_closes.read();
        let mut masks = Vec::new();
        while let Ok(events) = self.inotify.read_events() {
            masks.extend(events.iter().map(|event| event.mask));
        }
        let count = |kind| masks.iter().filter(|mask| mask.contains(kind)).count() as u64;

        let opens = self.own_opens.subtract_from(
            count(AddWatchFlags::IN_OPEN),
            opens_before,
            self.node.opens.read(),
        );
        let reader_closes = self.own_closes.subtract_from(
            count(AddWatchFlags::IN_CLOSE_NOWRITE),
            closes_before,
            self.node.lease_closes.read(),
        );
        let writer_closes = count(AddWatchFlags::IN_CLOSE_WRITE);
        // After an overflow anything may have happened, and one program too many is the safe guess.
        let overflows = count(AddWatchFlags::IN_Q_OVERFLOW);
        Visits {
            opens: opens + overflows,
            closes: reader_closes + writer_closes,
            has_writer_left: writer_closes + overflows > 0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs::File;

    #[test]
    fn only_other_programs_are_counted() {
        let card = tempfile::NamedTempFile::new().unwrap();
        let node = Node::at(card.path());
        let mut visitors = Visitors::new(node.clone()).unwrap();
        // A plain file answers no ioctl, so each of these opens the card and closes it again.
        for _ in 0..3 {
            assert!(node.lease().is_err());
        }
        assert_eq!(visitors.read(), Visits::default());

        let compositor = File::options().write(true).open(card.path()).unwrap();
        drop(File::open(card.path()).unwrap());
        assert!(node.lease().is_err());
        let visits = visitors.read();
        assert_eq!((visits.closes, visits.has_writer_left), (1, false));
        assert!(visits.opens > 0);

        drop(compositor);
        let visits = visitors.read();
        assert_eq!((visits.closes, visits.has_writer_left), (1, true));
    }
}
