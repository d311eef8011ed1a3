//! Who holds the screen: paneld, a program under `panelctl run`, or any other program.

use super::session::Session;
use panelctl_core::sequence::Owner;
use panelctl_core::text::Text;
use panelctl_core::timing::Mode;
use panelctl_protocol::attach::Order;

#[derive(Default)]
pub struct ScreenOwner {
    /// As the last readback found it.
    pub has_other_master: bool,
    /// The other program may have let go, and no readback has shown who has the screen now.
    pub is_assumed: bool,
    pub session: Option<Session>,
}

impl ScreenOwner {
    /// What the program under `panelctl run` wants, while it holds the screen.
    pub fn wanted(&self) -> Option<Option<Mode>> {
        self.session.as_ref()?.wanted()
    }

    pub fn owner(&self) -> Owner {
        if self.wanted().is_some() {
            Owner::Application { waits: true }
        } else if self.has_other_master {
            Owner::Application { waits: false }
        } else {
            Owner::Paneld
        }
    }

    pub fn is_shared(&self) -> bool {
        self.owner() != Owner::Paneld
    }

    /// The program under `panelctl run`, while it holds the screen.
    pub fn program(&self) -> Option<&Text> {
        self.wanted()
            .and(self.session.as_ref())
            .map(Session::program)
    }

    pub fn order_under_way(&self) -> Option<Order> {
        Some(self.session.as_ref()?.sent()?.order)
    }
}
