//! What no stock program can be made to do on demand.

use super::client::{Client, serve_if_asked};
use super::{
    AT_58, AT_60, DOWN, LIT, PANELD, RUN, TOO_FAST, Witness, edges_of, wait_for_picture_of,
};
use crate::support::*;
use nix::sys::signal::{SIGCONT, SIGKILL, SIGSTOP};

const SMALL: &str = "1024 1344 768 806 65000";

fn panel(name: &str, connector: &str, id: &str) -> String {
    board(&format!(
        "name = \"{name}\"\nconnector = \"{connector}\"\nprofile = \"{id}\""
    ))
}

lab_test!(
    another_output_is_left_alone,
    Machine::with("connectors=LVDS,LVDS"),
    || {
        serve_if_asked();
        let _paneld = Running::lit(&panel("main", "LVDS-1", HKJ.id));
        let mut witness = Witness::first();
        let other = || story(&edges_of(Probes::SECOND));
        witness.sees(LIT);
        let mut client = Client::start(RUN);
        assert_eq!(client.ask("modes 0"), "148500");
        assert!(client.ask("modes 1").starts_with("65000"));
        client.commit(&format!("set 1 {SMALL}"));
        for refused in [
            format!("test 0 {TOO_FAST}"),
            format!("set 0 {SMALL}"),
            format!("set 01 {TOO_FAST}"),
        ] {
            assert_eq!(client.ask(&refused), "InvalidInput");
        }
        witness.sees("");
        assert_eq!(other(), "V+");

        client.commit(&format!("set 01 {AT_58}"));
        witness.sees_a_mode_change();
        assert_eq!((witness.clock_khz(), other()), (143_550, "V+ V- V+".into()));

        // One commit flips both while the panel is off. Only the other output's event comes.
        sh("panelctl off");
        witness.sees(DOWN);
        assert_eq!(client.ask("flip 01"), "ok");
        assert_eq!(client.ask("await 1"), "ok");
        assert!(client.ask("animate 1 20").starts_with("0 "));
        client.tell("await 0");
        witness.sees("");
        sh("panelctl on");
        assert_eq!(client.reply(), "ok");
        witness.sees(LIT);
        assert_eq!(other(), "V+ V- V+");

        card_event("LVDS-1 unplug");
        witness.sees(DOWN);
        assert_eq!(client.ask(&format!("set 0 {AT_60}")), "ok");
        witness.sees("");
        card_event("LVDS-1 plug");
        assert_eq!(client.ask("await 0"), "ok");
        witness.sees(LIT);
        assert_eq!(witness.clock_khz(), 148_500);

        client.commit("active 01 0");
        witness.sees(DOWN);
        client.quit();
        witness.sees(LIT);
        wait_for_picture_of(PANELD);
    }
);

lab_test!(
    two_panels_change_in_one_commit,
    Machine::with("connectors=LVDS,LVDS"),
    || {
        serve_if_asked();
        let second = panel("right", "LVDS-2", HGE_3_3.id)
            .replace("PANEL_", "PANEL2_")
            .replace("pwmchip0", "pwmchip1");
        let _paneld = Running::lit(&(panel("left", "LVDS-1", HKJ.id) + &second));
        let mut witnesses = [Witness::first(), Witness::new(Probes::SECOND, &HGE_3_3)];
        witnesses.iter_mut().for_each(|witness| witness.sees(LIT));
        let mut client = Client::start(RUN);
        client.commit(&format!("set 01 {AT_58}"));
        witnesses.iter_mut().for_each(Witness::sees_a_mode_change);
        client.commit("active 01 0");
        witnesses.iter_mut().for_each(|witness| witness.sees(DOWN));
        client.commit("active 01 1");
        witnesses.iter_mut().for_each(|witness| witness.sees(LIT));
        client.commit("active 1 0");
        witnesses[1].sees(DOWN);
        witnesses[0].sees("");
        client.quit();
        witnesses[1].sees(LIT);
        // paneld goes back to its own mode.
        witnesses[0].sees_a_mode_change();
    }
);

lab_test!(
    a_held_call_outlasts_signals_and_its_caller,
    Machine::lvds(),
    || {
        serve_if_asked();
        let _paneld = Running::lit(&bound(HKJ.id));
        let mut witness = Witness::first();
        witness.sees(LIT);
        let mut client = Client::start(RUN);
        let pid = nix::unistd::Pid::from_raw(client.ask("pid 0").parse().unwrap());
        let signal = |signal| nix::sys::signal::kill(pid, signal).unwrap();

        // Each stop interrupts the call, and the kernel repeats it.
        client.tell(&format!("set 0 {AT_58}"));
        for _ in 0..100 {
            for each in [SIGSTOP, SIGCONT] {
                signal(each);
                sleep(2);
            }
        }
        assert_eq!(client.reply(), "ok");
        assert_eq!(client.ask("await 0"), "ok");
        witness.sees_a_mode_change();
        assert!(client.ask("animate 0 5").starts_with("0 "));

        // The orders are carried out for a program that has stalled.
        signal(SIGSTOP);
        sh("panelctl off; panelctl on");
        witness.sees(&format!("{DOWN} {LIT}"));
        signal(SIGCONT);

        client.tell("active 0 0");
        sleep(50);
        signal(SIGKILL);
        wait_for_picture_of(PANELD);
        assert_eq!(witness.breaches(), []);
        assert!(story(&edges_of(Probes::FIRST)).ends_with("L+"));
    }
);

lab_test!(
    a_hung_paneld_holds_the_program_for_three_seconds,
    Machine::lvds(),
    || {
        serve_if_asked();
        let paneld = Running::lit(&bound(HKJ.id));
        let mut client = Client::start(&format!("2>/tmp/log {RUN}"));
        client.commit(&format!("set 0 {AT_58}"));
        sleep(2500);
        paneld.signal(SIGSTOP);
        let start = std::time::Instant::now();
        client.commit(&format!("set 0 {AT_60}"));
        let held = start.elapsed().as_secs_f64();
        assert!((3.0..3.2).contains(&held), "{held}");
        assert!(sh("cat /tmp/log").contains("is unguarded: paneld has not answered for 3 s"));
        assert_eq!(client.ask(&format!("set 0 {TOO_FAST}")), "InvalidInput");

        paneld.signal(SIGCONT);
        wait_until("it is guarded again", || {
            sh("cat /tmp/log").contains("guarded again")
        });
        let mut witness = Witness::first();
        witness.seen = 1;
        assert!(!witness.breaches().is_empty());
        wait_for("on");
        client.commit("active 0 0");
        assert_eq!(witness.breaches(), []);
        assert!(story(&edges_of(Probes::FIRST)).ends_with(DOWN));
    }
);

lab_test!(
    a_program_may_set_its_mode_and_then_go_on_in_a_child,
    Machine::lvds(),
    || {
        serve_if_asked();
        let _paneld = Running::lit(&bound(HKJ.id));
        let mut witness = Witness::first();
        witness.sees(LIT);
        let mut client = Client::start(RUN);
        client.commit(&format!("set 0 {AT_58}"));
        witness.sees_a_mode_change();
        assert_eq!(client.ask("fork 0"), "ok");
        wait_until("the parent has exited", || {
            client.process.try_wait().unwrap().is_some()
        });
        sleep(1000);
        client.commit("flip 0");
        witness.sees("");
        sh("panelctl off");
        witness.sees(DOWN);
    }
);
