//! A panel's video. paneld sends it through display jobs, orders it from a program under
//! `panelctl run`, or follows it when any other program holds the screen.

mod jobs;
mod orders;
mod owner;
mod readbacks;
mod scanout;
mod session;

pub use session::Session;

use super::ResolvedProfile;
use super::alarm::Alarm;
use super::power::Sequencer;
use owner::ScreenOwner;
use panelctl_core::failure::Failure;
use panelctl_core::moment::Moment;
use panelctl_core::policy::clock_check::Vblank;
use panelctl_core::sequence::{Edge, Level, Signal};
use panelctl_core::text::Text;
use panelctl_hw::address::DisplayAddress;
use panelctl_hw::display::{Connector, Depth, Display, Job, Running, Signal as VideoSignal};
use panelctl_hw::{self as hw, Board, DeviceError};
use panelctl_protocol::attach::Order;
use readbacks::ReadbackQueue;
use scanout::Scanout;

/// What the rest of the panel has to act on.
pub enum VideoEvent {
    /// The connector was read, with the panel awake or not.
    ReadBack {
        was_awake: bool,
        was_connected: bool,
        link_has_recovered: bool,
    },
    /// The driver has tested a proposed signal.
    Tested(Result<(), Failure>),
    Vblank(Option<Vblank>),
    /// paneld, or a program on its order, has started the video.
    Started,
    Lost(DeviceError),
}

/// The job under way.
#[derive(Clone, Copy)]
struct Submitted {
    job: Job,
    at: Moment,
    /// For a readback.
    panel_was_awake: bool,
    /// For a test commit: whether a request waits for it.
    is_proposal: bool,
}

/// All that goes with one opening of the card.
#[derive(Default)]
struct Card {
    display: Option<Box<dyn Display>>,
    submitted: Option<Submitted>,
    connector: Option<Connector>,
    prepared: Option<VideoSignal>,
    drawn: Option<(u32, u32)>,
    /// Whether a change of the running video raises an event.
    is_watched: bool,
    needs_picture: bool,
    has_reading: bool,
    /// A supervisor has said that it made an edge, and no readback has confirmed that yet.
    is_order_unverified: bool,
}

pub struct Video {
    panel: Text,
    card: Card,
    scanout: Scanout,
    readbacks: ReadbackQueue,
    screen: ScreenOwner,
}

pub fn screen_is_held() -> Failure {
    Failure::refused("another program holds the screen, and only it can change the video")
        .hint("set it in that program (`panelctl export` gives a mode that fits), or stop it")
}

impl Video {
    pub fn new(panel: Text) -> Self {
        Self {
            panel,
            card: Card::default(),
            scanout: Scanout::default(),
            readbacks: ReadbackQueue::default(),
            screen: ScreenOwner::default(),
        }
    }

    pub fn open(&mut self, board: &Board, address: &DisplayAddress) -> hw::Result<()> {
        if self.card.display.is_none() {
            self.card.display = Some(board.display(address)?);
            self.readbacks.soon(Depth::Probe);
        }
        Ok(())
    }

    /// `None` until the card has been read.
    pub fn connector(&self) -> Option<&Connector> {
        self.card.connector.as_ref()
    }

    pub fn scanout(&self) -> &Scanout {
        &self.scanout
    }

    pub fn wire_mut(&mut self) -> &mut Scanout {
        &mut self.scanout
    }

    pub fn screen(&self) -> &ScreenOwner {
        &self.screen
    }

    pub fn session_mut(&mut self) -> Option<&mut Session> {
        self.screen.session.as_mut()
    }

    pub fn readbacks(&self) -> &ReadbackQueue {
        &self.readbacks
    }

    pub fn read_back_soon(&mut self, depth: Depth) {
        if self.card.display.is_some() {
            self.readbacks.soon(depth);
        }
    }

    pub fn hotplug(&mut self, now: Moment) {
        if self.card.display.is_some() {
            self.readbacks.hotplug(now);
        }
    }

    /// Whether a job or an order is under way, so that no other can start.
    pub fn is_occupied(&self) -> bool {
        self.card.submitted.is_some() || self.screen.order_under_way().is_some()
    }

    /// Whether a call that can change what is known is under way.
    pub fn has_job(&self) -> bool {
        let job = self.card.submitted.filter(|it| it.job != Job::ReadVblank);
        job.is_some() || self.screen.order_under_way().is_some()
    }

    /// Whether what is known may be about to change.
    pub fn is_busy(&self) -> bool {
        self.has_job() || self.readbacks.is_wanted()
    }

    pub fn must_verify_order(&self) -> bool {
        self.card.is_order_unverified
    }

    /// Whether a readback is about to show who has the screen that a program has left.
    pub fn is_owner_in_doubt(&self) -> bool {
        self.screen.is_assumed && self.is_busy()
    }

    /// When the call that starts or stops the video began, while it is under way.
    pub fn committing_since(&self) -> Option<Moment> {
        let job = self
            .card
            .submitted
            .filter(|it| matches!(it.job, Job::Start(_) | Job::Stop));
        let order = self.screen.session.as_ref().and_then(Session::sent);
        job.map(|it| it.at).or(order.map(|it| it.at))
    }

    /// Whether `target` can start with no slow work first.
    pub fn is_ready_for(&self, target: Option<VideoSignal>) -> bool {
        self.screen.is_shared() || (target.is_some() && self.card.prepared == target)
    }

    /// Whether the screen shows `target` and paneld's picture, or is not paneld's to set.
    pub fn shows(&self, target: Option<VideoSignal>) -> bool {
        let is_target = self.scanout.running() == target.map(|it| it.running());
        self.screen.is_shared() || (is_target && !self.card.needs_picture)
    }

    pub fn has_drawn(&self, size: (u32, u32)) -> bool {
        self.card.drawn == Some(size)
    }

    pub fn submit(&mut self, job: Job, now: Moment) {
        if let Some(display) = &mut self.card.display {
            display.submit(job);
            self.card.submitted = Some(Submitted {
                job,
                at: now,
                panel_was_awake: false,
                is_proposal: false,
            });
        }
    }

    /// Has the driver test a signal that a request proposes.
    pub fn test(&mut self, signal: VideoSignal, now: Moment) {
        self.submit(Job::Prepare(signal), now);
        if let Some(submitted) = &mut self.card.submitted {
            submitted.is_proposal = true;
        }
    }

    /// Starts the call for an edge. The video must not be occupied.
    pub fn begin(
        &mut self,
        edge: &Edge,
        target: Option<VideoSignal>,
        power: &mut Sequencer,
        now: Moment,
    ) {
        if self.card.display.is_none() {
            return power.monitor_mut().assume(&Signal::Video.fall(), now);
        }
        match (
            self.screen
                .session
                .as_mut()
                .filter(|it| it.wanted().is_some()),
            target,
        ) {
            (Some(session), _) if edge.is_rising => session.order(Order::Start, now),
            (Some(session), _) => session.order(Order::Stop, now),
            (None, Some(target)) if edge.is_rising => self.submit(Job::Start(target), now),
            (None, _) => self.submit(Job::Stop, now),
        }
        power.monitor_mut().expect(edge, now);
    }

    /// Starts a readback if one is wanted. `is_awake` says whether the panel can answer a probe, and
    /// `is_identified` whether it has answered one since it was powered.
    pub fn start_readback(&mut self, is_awake: bool, is_identified: bool, alarm: &Alarm) -> bool {
        let is_followed = self.screen.has_other_master && self.screen.wanted().is_none();
        let must_poll = !self.card.is_watched && (is_followed || self.readbacks.is_deferred());
        let Some(mut depth) = self.readbacks.take(must_poll, alarm) else {
            return false;
        };
        // A probe is slow, and a maximum may be running.
        let deepest = match (self.screen.is_assumed, self.card.is_order_unverified) {
            (true, _) => Depth::Owner,
            (false, true) => Depth::Glance,
            (false, false) => Depth::Probe,
        };
        if depth > deepest {
            self.readbacks.soon(depth);
            depth = deepest;
        }
        let was_awake = is_awake && (depth == Depth::Probe || is_identified);
        self.scanout.readback_started();
        self.submit(Job::Readback(depth), alarm.now());
        if let Some(submitted) = &mut self.card.submitted {
            submitted.panel_was_awake = was_awake;
        }
        true
    }

    /// Takes the next step towards `target`, short of an edge. Returns whether there was one.
    pub fn approach(&mut self, target: VideoSignal, power: &mut Sequencer, now: Moment) -> bool {
        let running = self
            .scanout
            .running()
            .filter(|_| power.level(&Signal::Video) == Level::On);
        if running.is_some() && self.shows(Some(target)) {
            return false;
        }
        match running {
            _ if self.card.prepared != Some(target) => self.submit(Job::Prepare(target), now),
            _ if power.monitor().must_restart(&Signal::Video) => return false,
            Some(Running { mode, .. }) if mode == *target.mode => {
                self.submit(Job::Refresh(target), now)
            }
            Some(_) => power.monitor_mut().restart(&Signal::Video),
            None => return false,
        }
        true
    }

    /// Holds the running video to the plan. With `afresh`, video that was unfit gets a new chance.
    pub fn judge(
        &mut self,
        plan: Option<&ResolvedProfile>,
        afresh: bool,
        power: &mut Sequencer,
        now: Moment,
    ) {
        let Some(Running { mode, .. }) = self.scanout.running() else {
            return;
        };
        let objection = match plan {
            _ if self.connector().is_some_and(|it| it.is_link_bad) => {
                Some("the link has gone bad".into())
            }
            Some(plan) => plan
                .objection(&mode)
                .map(|why| format!("{mode} is outside the windows: {why}")),
            None => Some("the panel is not identified".into()),
        };
        match objection {
            Some(why) if self.scanout.mark_unfit(why.clone(), power) => {
                log::warn!("{}: {why}", self.panel)
            }
            None if afresh => self.scanout.withdraw_objection(now, power),
            _ => {}
        }
    }

    /// Takes in what the card and the supervisor have to say.
    pub fn poll(&mut self, power: &mut Sequencer, alarm: &Alarm) -> Vec<VideoEvent> {
        let mut events = jobs::hear_card(self, power, alarm);
        events.extend(orders::hear_supervisor(self, power, alarm));
        self.readbacks.tick(alarm);
        events
    }

    pub fn attach(&mut self, program: Text) -> Result<(), Failure> {
        if let Some(session) = &self.screen.session {
            let message = format!("{} runs on panel {} already", session.program(), self.panel);
            return Err(Failure::refused(message).hint("stop that `panelctl run` first"));
        }
        self.screen.session = Some(Session::new(program));
        Ok(())
    }

    pub fn detach(&mut self, power: &mut Sequencer, now: Moment) {
        orders::release(self, power, now);
        self.screen.session = None;
        self.read_back_soon(Depth::Owner);
    }

    /// Call it after each change to `screen`.
    fn update_owner(&mut self, power: &mut Sequencer) {
        let owner = self.screen.owner();
        let old = power
            .monitor()
            .graph()
            .connection(&Signal::Video)
            .map(|it| it.owner);
        if old == Some(owner) {
            return;
        }
        let another = self
            .screen
            .is_shared()
            .then(|| Text::new("another program"));
        power.labels.application = self.screen.program().cloned().or(another);
        match &power.labels.application {
            Some(_) if self.screen.is_assumed => {}
            Some(program) => log::info!("{}: {program} has taken the screen", self.panel),
            None => log::info!("{}: the screen is free again", self.panel),
        }
        power.monitor_mut().set_video_owner(owner);
        (self.card.prepared, self.card.needs_picture) = (None, !self.screen.is_shared());
    }
}
