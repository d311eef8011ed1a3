//! Who holds the screen. Only that program, the DRM master, can start or stop the video.

use panelctl_core::sequence::Owner;
use panelctl_core::timing::Mode;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Screen {
    /// No other program does, so paneld shows its own picture.
    #[default]
    Free,
    /// A program under `panelctl run`, whose supervisor makes the video's edges on paneld's orders.
    Supervised {
        /// What the program wants; `None` for no video.
        mode: Option<Mode>,
    },
    /// Any other program. It does not wait for the sequence, so paneld can only follow its video.
    Followed,
    /// A program may have let go. It counts as `Followed` until a readback shows who has the screen.
    InDoubt,
    /// The console is the picture, and has stopped its video. It is followed until it starts it again.
    Blanked,
}

impl Screen {
    pub fn video_owner(self) -> Owner {
        match self {
            Self::Free => Owner::Paneld,
            Self::Supervised { .. } => Owner::Application { waits: true },
            Self::Followed | Self::InDoubt | Self::Blanked => Owner::Application { waits: false },
        }
    }

    pub fn is_shared(self) -> bool {
        self != Self::Free
    }

    pub fn is_followed(self) -> bool {
        matches!(self, Self::Followed | Self::InDoubt | Self::Blanked)
    }

    pub fn is_supervised(self) -> bool {
        matches!(self, Self::Supervised { .. })
    }

    pub fn wanted_mode(self) -> Option<Mode> {
        match self {
            Self::Supervised { mode } => mode,
            Self::Free | Self::Followed | Self::InDoubt | Self::Blanked => None,
        }
    }
}
