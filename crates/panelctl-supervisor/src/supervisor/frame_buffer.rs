//! The calls of a program that draws on the console's frame buffer.
//!
//! The kernel would start or stop video in each of them. Here a blank only tells `paneld`, which makes
//! the edges itself. A pan or a new screen info goes to the kernel while the frame buffer is on the
//! screen, and is otherwise kept until it is.

use super::world::World;
use crate::link::Link;
use nix::errno::Errno;
use panelctl_core::moment::Moment;
use panelctl_hw::seccomp::frame_buffer::{self as raw, ScreenInfo};
use panelctl_hw::seccomp::{Answer, Caller, Notification};
use panelctl_protocol::attach::ConsoleVideo;
use std::os::fd::{AsFd, OwnedFd};

pub const TRAPPED: [u16; 5] = [
    raw::GET_VSCREENINFO,
    raw::PUT_VSCREENINFO,
    raw::PAN_DISPLAY,
    raw::BLANK,
    raw::WAIT_FOR_VSYNC,
];

#[derive(Clone, Copy)]
enum Request {
    /// It changes nothing, and is the first call of every program.
    Ask,
    Blank(bool),
    Put(ScreenInfo),
    Pan(ScreenInfo),
    WaitForVsync,
}

pub struct Call {
    trapped: Notification,
    request: Request,
    file: OwnedFd,
    card: u32,
    /// When it returns, once it is known not to go to the kernel.
    due: Option<Moment>,
}

impl Call {
    pub fn is_one(trapped: Notification) -> bool {
        TRAPPED.contains(&(trapped.request as u16))
    }

    /// `None` if its descriptor is no console of a card, or the kernel has to refuse it.
    pub fn read(trapped: Notification) -> Result<Option<Self>, Errno> {
        const POWER_DOWN: u64 = 4;
        let caller = Caller(trapped.thread);
        let (_, pidfd) = caller.process()?;
        let file = Caller::take(pidfd.as_fd(), trapped.fd)?;
        let Some(card) = raw::card_of(file.as_fd()) else {
            return Ok(None);
        };
        let screen_info = || {
            let mut info = ScreenInfo([0; 160]);
            caller.read(trapped.argument, &mut info.0).map(|()| info)
        };
        let request = match trapped.request as u16 {
            raw::BLANK if trapped.argument > POWER_DOWN => return Ok(None),
            raw::BLANK => Request::Blank(trapped.argument != 0),
            raw::PUT_VSCREENINFO => Request::Put(screen_info()?),
            raw::PAN_DISPLAY => Request::Pan(screen_info()?),
            raw::WAIT_FOR_VSYNC => Request::WaitForVsync,
            _ => Request::Ask,
        };
        Ok(Some(Self {
            trapped,
            request,
            file,
            card,
            due: None,
        }))
    }

    /// `None` while it has to wait.
    fn answer(&mut self, links: &[&Link], now: Moment) -> Option<Answer> {
        let done = Answer::Return(Ok(()));
        let all = |is_so: &dyn Fn(&Link) -> bool| links.iter().all(|link| is_so(link));
        if all(&|link| link.is_unguarded()) {
            return Some(Answer::Continue);
        }
        match self.request {
            Request::Ask => Some(Answer::Continue),
            Request::Blank(_) => all(&|link| !link.awaits_console()).then_some(done),
            _ if is_shown(links) => Some(Answer::Continue),
            _ if !all(&|link| link.console().is_some()) => {
                self.due = None;
                None
            }
            Request::Put(info) => Some(Answer::Return(info.test(self.file.as_fd()))),
            // A program that draws as fast as these return must not spin.
            Request::Pan(_) | Request::WaitForVsync => {
                let frame = links[0].constraints.as_ref()?.preferred.frame_time();
                (*self.due.get_or_insert(now + frame) <= now).then_some(done)
            }
        }
    }
}

fn is_shown(links: &[&Link]) -> bool {
    links
        .iter()
        .all(|link| link.console() == Some(ConsoleVideo::Shown))
}

#[derive(Default)]
pub struct FrameBuffers {
    /// At most one for each thread.
    held: Vec<Call>,
    /// The last screen info and the last pan of each card that the kernel has yet to get.
    kept: Vec<Call>,
}

impl FrameBuffers {
    pub fn on_call<'a>(&mut self, mut call: Call, links: impl Iterator<Item = &'a mut Link>) {
        for link in links.filter(|link| link.is_on_card(call.card)) {
            match call.request {
                Request::Blank(is_blanked) => link.blank_console(is_blanked),
                _ => link.use_console(),
            }
        }
        // A call that a signal has interrupted comes again, and keeps its time.
        let thread = call.trapped.thread;
        for earlier in self.held.extract_if(.., |it| it.trapped.thread == thread) {
            call.due = earlier.due;
        }
        self.held.push(call);
    }

    pub fn advance(&mut self, links: &[&Link], world: &mut impl World) {
        let on_card = |card| -> Vec<&Link> {
            links
                .iter()
                .copied()
                .filter(|it| it.is_on_card(card))
                .collect()
        };
        for call in self.kept.extract_if(.., |it| is_shown(&on_card(it.card))) {
            let outcome = match call.request {
                Request::Put(info) => info.put(call.file.as_fd()),
                Request::Pan(info) => info.pan(call.file.as_fd()),
                _ => Ok(()),
            };
            if let Err(errno) = outcome {
                log::warn!(
                    "panelctl run: a frame-buffer call that was put off has failed: {errno}"
                );
            }
        }
        for mut call in std::mem::take(&mut self.held) {
            let Some(answer) = call.answer(&on_card(call.card), world.now()) else {
                self.held.push(call);
                continue;
            };
            // If the thread has left the call, what was read from its memory may be anything.
            let was_waiting = world.answer(call.trapped.id, answer);
            let has_effect = matches!(call.request, Request::Put(_) | Request::Pan(_));
            if was_waiting && has_effect && answer == Answer::Return(Ok(())) {
                let key = |it: &Call| (it.card, it.trapped.request);
                self.kept.retain(|it| key(it) != key(&call));
                self.kept.push(call);
            }
        }
    }

    pub fn deadline(&self) -> Option<Moment> {
        self.held.iter().filter_map(|call| call.due).min()
    }
}
