//! What `decide` can ask for.

use super::state::video::Purpose;
use panelctl_core::failure::Failure;
use panelctl_core::moment::Moment;
use panelctl_core::sequence::Edge;
use panelctl_core::text::Text;
use panelctl_core::timing::CheckedMode;
use panelctl_hw::backlight::BacklightSetting;
use panelctl_hw::display::Job;
use panelctl_protocol::attach::Order;

pub enum Action {
    Call(Call),
    Change(Change),
}

/// Work for the devices. Its outcome comes back as events.
pub enum Call {
    /// Opens every device that is not open, and reads how it stands.
    OpenDevices,
    /// Checks that the open devices are still there, and as they were set.
    VerifyDevices,
    /// An edge of a rail or a pin.
    Switch(Edge),
    /// An edge of the PWM or the light.
    SwitchBacklight(Edge, BacklightSetting),
    /// Follows a fade or the temperature, between edges. `None` if the hardware is up to date.
    RefreshBacklight(Option<BacklightSetting>),
    ReadSensors,
    ReadSelect,
    /// Starts a reading of the light sensor of this name.
    ReadLight(Text),
    /// Makes the LED of this name if it is not there, and sets its brightness.
    ShowOnLed(Text, u32),
    Submit(Job, Purpose),
}

/// A step that needs no device, and only changes the state.
pub enum Change {
    /// A request needs the panel, so its devices may be opened.
    BeginDiscovery,
    /// The devices have been read: keeps a panel that was found lit, and starts the planner.
    TakeOver,
    /// The old panel is down, so the profile of the one that replaced it applies.
    AdoptSuccessor,
    StartProbe,
    /// The panel is powered and can answer, so its connector is read.
    AskPanel,
    PluggedIn,
    /// The panel has not raised HPD, and is taken to be unplugged.
    NoHpd,
    /// The same, but it gets another try.
    HpdLate,
    HpdRose(Moment),
    /// An edge that paneld neither makes nor sees is taken as made.
    Assume(Edge),
    /// Has the supervisor of `panelctl run` make an edge of the video.
    Order(Order),
    /// The running video has to stop, in order, for another mode.
    RestartVideo,
    /// This interval's maximum has passed, or will before its end can be made.
    Overdue {
        name: Text,
        has_passed: bool,
    },
    /// The signals have reached their goal. A panel that is lit gets its tries back.
    Settle {
        is_lit: bool,
    },
    LightSensorHangs,
    /// Answers the first queued request.
    RefuseRequest(Failure),
    /// The same, where no test commit can be made since another program holds the screen.
    AcceptRequest(CheckedMode),
}

impl From<Call> for Action {
    fn from(call: Call) -> Self {
        Self::Call(call)
    }
}

impl From<Change> for Action {
    fn from(change: Change) -> Self {
        Self::Change(change)
    }
}
