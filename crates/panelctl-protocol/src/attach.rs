//! The messages between `panelctl run` and `paneld`.
//!
//! The supervisor calls the Varlink method `io.panelctl.Attach(panel, program)` with
//! `"upgrade": true`, on one connection for each panel. After the empty reply, both sides send
//! these messages as JSON, each ended by a NUL. Closing the connection ends the session.
//!
//! The program says what it wants, and `paneld` says when. Only the DRM master can start or stop
//! video, so while the program holds the screen the supervisor makes those edges, each on an
//! [`Order`]. Several programs may be attached, and the last to send a [`ToDaemon::Want`] gets the
//! orders; the one before is sent a [`ToSupervisor::Pong`], and then looks whether it is still master.
//! `paneld` times the edges by its own clock and reads the result back from the card.

use panelctl_core::text::Text;
use panelctl_core::timing::{Mode, Windows};
use serde::{Deserialize, Serialize};

/// What a program may send to a panel. The supervisor checks modes against it with no round trip.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ModeConstraints {
    pub panel: Text,
    /// The profile's maker and model, for messages.
    pub title: Text,
    /// `card0`.
    pub card: Text,
    /// Side by side, from the left. Modes here are for the whole panel.
    pub connectors: Vec<Text>,
    /// `None` for a panel with no datasheet, whose connector's modes are left as they are.
    pub windows: Option<Windows>,
    /// The running mode, or else the solved one.
    pub preferred: Mode,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Order {
    /// Send the mode of the last [`ToDaemon::Want`]. A maximum may be running.
    Start,
    Stop,
}

/// What the panel shows, for a program that draws on the console's frame buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ConsoleVideo {
    /// The frame buffer, so its calls may go to the kernel.
    Shown,
    /// Another picture.
    Covered,
    /// The video is about to start or stop.
    Changing,
    Stopped,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[allow(
    clippy::large_enum_variant,
    reason = "messages are few, and none is stored"
)]
pub enum ToSupervisor {
    /// The first message, and sent again at each change. `None` while the panel is not identified.
    #[serde(rename = "terms")]
    ModeConstraints(Option<ModeConstraints>),
    /// Why no [`Order::Start`] will come for now (off, suspended, unplugged, a fault), or `None`
    /// once one can. Sent after the first `ModeConstraints`, and at each change.
    Paused(Option<Text>),
    /// One at a time. Each is answered with a [`ToDaemon::Done`].
    Order(Order),
    /// Sent after each [`ToDaemon::Console`], and from then on at each change.
    Console(ConsoleVideo),
    Pong,
    /// `paneld` has powered the panel down and is exiting. A connection that closes without this
    /// means a restart, a reload or a crash: attach again.
    Stopped,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ToDaemon {
    /// The program holds the screen, the supervisor can act for it, and it wants this mode, or no
    /// video. With `restart`, a held call will stop and start the video even if the mode is the
    /// running one; a change of mode is always a `Stop` and then a `Start`.
    Want {
        mode: Option<Mode>,
        restart: bool,
    },
    /// The program holds the screen no longer, as after a VT switch.
    Released,
    /// The order's edge has been made by now, or it failed.
    Done {
        error: Option<Text>,
    },
    /// The program uses the console's frame buffer. `paneld` itself starts and stops that video.
    Console {
        is_blanked: bool,
    },
    Ping,
}
