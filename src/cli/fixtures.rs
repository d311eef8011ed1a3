//! What the tests of several commands start from.

use panelctl_core::link::LinkKind;
use panelctl_daemon::sim::{Sim, SimPanel};
use panelctl_daemon::{SimDaemon, config, panel::Request};
use panelctl_formats::input::Document;
use panelctl_profile::Library;
use std::path::Path;

/// A simulated panel that is lit, with these keys added to its configuration.
pub fn lit_panel(keys: &str) -> SimDaemon {
    let text = format!(
        "[[panel]]\nprofile = 'innolux-m280hkj-l30'\nsupply.gpio = 'VCC'\nbacklight.pwm = 'pwmchip0:0'\n{keys}"
    );
    let document = Document::new("the test's board", text);
    let mut setups = config::parse(&document, Path::new(""), &Library::shipped()).unwrap();
    let setup = setups.remove(0);
    let sim = Sim::new(&setup.config, SimPanel::new(LinkKind::Lvds, Vec::new()));
    let mut daemon = SimDaemon::new(sim, setup);
    daemon.ask(Request::On).unwrap();
    daemon
}
