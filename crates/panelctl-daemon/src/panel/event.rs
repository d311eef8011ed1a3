//! All that can change a panel's state.

use super::action::Change;
use super::request::{Request, Ticket};
use super::selection::Selection;
use super::state::requested::Handover;
use super::state::session::SessionId;
use super::state::video::Submitted;
use panelctl_core::failure::Failure;
use panelctl_core::moment::{Moment, Span};
use panelctl_core::policy::idle::Activity;
use panelctl_core::policy::thermal::Reading;
use panelctl_core::sequence::{Edge, Signal};
use panelctl_core::text::Text;
use panelctl_hw::backlight::{BacklightSetting, DimmingRange};
use panelctl_hw::class_backlight::Overwrite;
use panelctl_hw::display::Notice;
use panelctl_hw::{self as hw, DeviceError};
use panelctl_profile::Library;
use panelctl_protocol::attach::ToDaemon;

pub enum Event {
    // From the daemon's loop.
    HandedOver(Handover),
    Request(Ticket, Request),
    /// The kernel has added or removed a device, or has been asleep.
    DevicesChanged,
    /// udev has dealt with a device.
    AccessChanged,
    /// A uevent says that some connector has changed.
    Hotplug,
    /// New profiles count at once for a panel that is matched by its EDID.
    NewLibrary(Library),
    /// A program of this name has been started under `panelctl run`.
    Attached(SessionId, Text),
    Supervisor(SessionId, ToDaemon),
    Detached(SessionId),
    /// It comes before each turn, so that idle never goes by input that is still unread.
    Activity {
        activity: Activity,
        is_inhibited: bool,
    },
    InputWarnings(Vec<Text>),
    /// The panel has to power down for good.
    Leave,
    /// It is about to be let go, so every request has to be answered now.
    Dismiss,

    // From the devices, at the start of each step.
    Card(Vec<Notice>),
    /// Every edge of the HPD line up to `read_at`.
    Hpd {
        edges: Vec<(bool, Moment)>,
        read_at: Moment,
    },
    Overwritten(Overwrite),
    /// Another program has set the LED's brightness.
    LedSet(u32),
    LightRead(hw::Lux),

    // The outcomes of calls.
    Opened(Opened),
    Selected(Selection),
    Verified,
    /// The device has been let go, and has to be opened again.
    Lost(Device, DeviceError),
    /// Something else has switched a regulator.
    SwitchedOutside {
        edge: Edge,
        at: Moment,
        regulator: String,
    },
    Switched(Edge, hw::Result<Span>),
    BacklightSwitched(Edge, BacklightWrite),
    BacklightRefreshed(Option<BacklightWrite>),
    SensorsRead {
        at: Moment,
        ambient: Reading,
        glass: Reading,
    },
    LightReadingStarted,
    ShownOnLed(hw::Result<u32>),
    Submitted(Submitted),

    // From the panel's own turn.
    Decided(Change),
    /// Nothing more can be done now, so requests can be answered.
    AtRest,
}

pub enum Device {
    Switch(Signal),
    Hpd,
    Backlight,
    /// The lines or the ADC of `select`.
    Select,
}

/// What a try to open the devices has found. Those that were open already are left out.
#[derive(Default)]
pub struct Opened {
    pub has_card: bool,
    pub selection: Option<Selection>,
    /// The last edge of each switch, and the latest time at which it can have been made.
    pub switches: Vec<(Edge, Moment)>,
    pub is_hpd_high: Option<bool>,
    pub range: Option<DimmingRange>,
    /// The backlight's step, and whether no enable line keeps it dark.
    pub backlight: Option<(u32, bool)>,
    /// The first error.
    pub missing: Option<Failure>,
    /// The error of a switch or a backlight that is there and was not read, and so may be on.
    pub unread: Option<Failure>,
}

pub struct BacklightWrite {
    pub setting: BacklightSetting,
    pub span: Span,
    pub outcome: hw::Result<()>,
    /// The enable line is known to be inactive, so the light is out whatever else failed.
    pub is_disabled: bool,
}
