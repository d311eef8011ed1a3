//! What people add to a history on a board with `[panel.idle]`. It has random numbers of its own, so
//! the rest of the history is the same with and without it.

use super::super::peers::Client;
use super::super::*;
use fastrand::Rng;
use panelctl_core::policy::idle::Idle;
use serde_json::json;

const TABLES: [&str; 3] = [
    "idle = { dim_after_s = 2.9, off_after_s = 3, presence = { gpio = \"PIR\" } }",
    "idle = { dim_after_s = 0.3, off_after_s = 0.5 }\nambient.sensor = \"/lux\"",
    "idle = { off_after_s = 1.2, presence = { gpio = \"PIR\" } }",
];

pub struct People {
    rng: Rng,
    inhibitor: Option<Client>,
}

impl People {
    /// Adds their tables to the configurations.
    pub fn new(seed: u64, setups: &mut [Setup]) -> Self {
        let mut rng = Rng::with_seed(seed.rotate_left(32));
        for own in setups {
            let tables = setup(&format!("{LIGHT}\n{}", rng.choice(TABLES).unwrap())).config;
            own.config.idle = tables.idle;
            own.config.ambient = tables.ambient;
        }
        Self {
            rng,
            inhibitor: None,
        }
    }

    /// Returns what they did.
    pub fn act(&mut self, bench: &mut Bench) -> &'static str {
        match self.rng.u32(..12) {
            0..=3 => {
                let is_down = !bench.world().people.is_finger_down;
                let is_asleep = is_asleep(bench);
                let before = bench.delivered();
                bench.world().set_finger(is_down);
                let has_pressed = is_down && bench.delivered() != before;
                assert!(
                    !(is_asleep && has_pressed),
                    "the waking touch has reached the application"
                );
                "the finger moves"
            }
            4 => {
                let is_present = self.rng.u32(..3) == 0;
                bench.world().set_presence(is_present);
                "presence"
            }
            5 => {
                let holds = self.rng.u32(..3) == 0;
                self.inhibitor = holds.then(|| bench.call("Inhibit", json!({})));
                "inhibit"
            }
            6 => {
                bench.world().replug_touchscreen();
                bench.devices_changed();
                "the touchscreen comes or goes"
            }
            7 | 8 => {
                let percent = self.rng.choice([2, 30, 100]).unwrap();
                bench.world().writers.has_uleds = true;
                // Light that another program makes is beyond the judge, so the write comes while it can make none.
                if bench.world().files.bl_power != 0 || bench.wire().light > 0.0 {
                    bench.meddle(|world| world.write_brightness(percent));
                }
                "another program sets the level"
            }
            9 => {
                let lux = self.rng.choice([Some(1.0), Some(5000.0), None]).unwrap();
                bench.world().room.lux = lux.ok_or("it fails".into());
                "the room changes"
            }
            _ => "nobody",
        }
    }

    /// Keeps the panel awake for the end of the history.
    pub fn stay(&mut self, bench: &mut Bench) {
        bench.world().set_finger(false);
        self.inhibitor = Some(bench.call("Inhibit", json!({})));
    }
}

/// Idle has put the panel to rest, with no other program on the screen and no news on its way.
fn is_asleep(bench: &Bench) -> bool {
    let is_off = |panel: &crate::panel::Panel| {
        let status = panel.status();
        status.idle == Some(Idle::Off) && !status.shared && status.warnings.is_empty()
    };
    let panels = bench.daemon.service.panels();
    let is_quiet = !bench.world().has_news() && bench.system.borrow().events.is_empty();
    is_quiet && bench.is_at_rest() && panels.iter().any(is_off)
}

/// Each touch that the application saw was whole, and nothing is left hidden.
pub fn judge(bench: &Bench) -> Result<(), String> {
    let delivered = bench.delivered();
    if !delivered.replace("v^", "").is_empty() || bench.world().people.is_hidden {
        return Err(format!(
            "the application got {delivered}, or its input is still hidden"
        ));
    }
    Ok(())
}
