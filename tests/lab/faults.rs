use crate::support::*;
use nix::sys::signal::SIGKILL;
use std::{io::Write, os::unix::net::UnixStream};

lab_test!(
    after_a_crash_with_no_descriptor_store_the_off_time_holds,
    Machine::lvds().without_console(),
    || {
        Running::lit(&bound(HKJ.id)).end_by(SIGKILL);
        let _paneld = Running::lit(&bound(HKJ.id));
        let edges = Trace::capture().edges(Probes::FIRST);
        assert!(
            story(&edges).ends_with("V- S+ V+ L+") && edges.len() == 9,
            "{edges:#?}"
        );
        assert_eq!(HKJ.judge(&edges), []);
    }
);

lab_test!(
    a_full_read_only_or_damaged_state_folder,
    Machine::lvds(),
    || {
        const STATE: &str = "/var/lib/panelctl";
        let live = |level: u32| {
            let paneld = Running::lit(&bound(HKJ.id));
            let found = status()["brightness_percent"].as_u64().unwrap();
            sh(&format!("panelctl brightness {level}%; sleep 3"));
            paneld.stop();
            found
        };
        assert_eq!(live(30), 80);
        sh(&format!(
            "mount -o remount,size=8k {STATE}; ! cat /dev/zero >{STATE}/filler"
        ));
        assert_eq!(live(40), 30);
        sh(&format!("rm {STATE}/filler; mount -o remount,ro {STATE}"));
        assert_eq!(live(50), 30);
        sh(&format!("mount -o remount,rw,size=1m {STATE}"));
        assert_eq!(live(60), 30);
        sh(&format!("truncate -s 40 {STATE}/state.json"));
        assert_eq!(live(70), 80);
        assert_eq!(
            sh(&format!("ls {STATE}")),
            "state.json\nstate.json.damaged\n"
        );
        Trace::assert(&HKJ, &["S+ V+ L+ L- V- S-"; 5].join(" "));
    }
);

lab_test!(
    devices_that_come_late_and_go_away,
    Machine::lvds().without_console(),
    || {
        let gpio_chip = |action: &str| {
            write(
                &format!("/sys/bus/platform/drivers/gpio-sim/{action}"),
                "lines",
            )
        };
        card_event("remove");
        gpio_chip("unbind");
        let _paneld =
            Running::paneld(&bound(HKJ.id).replace("pwmchip0", "/sys/devices/platform/pwm0"));
        wait_for("waiting");
        card_event("add");
        sleep(1000);
        gpio_chip("bind");
        wait_for("on");
        Trace::assert(&HKJ, "S+ V+ L+");

        // pwm-gpio leaves its chip behind when it is unbound, so only a channel can go away.
        write("/sys/class/pwm/pwmchip0/unexport", "0");
        sleep(500);
        wait_for("on");
        card_event("remove");
        wait_for("waiting");
        card_event("add");
        wait_for("on");
        let edges = Trace::capture().edges(Probes::FIRST);
        // The driver stops the video by itself, just before or after it announces the removal.
        let told = story(&edges).replace("V- L-", "L- V-");
        assert_eq!(
            (&*told, HKJ.judge(&edges)),
            ("S+ V+ L+ L- V- S- S+ V+ L+ L- V- S- S+ V+ L+", vec![])
        );

        gpio_chip("unbind");
        wait_for("waiting");
        sleep(500);
        let edges = Trace::capture().edges(Probes::FIRST);
        assert!(
            story(&edges).ends_with("V-") && HKJ.judge(&edges).is_empty(),
            "{edges:#?}"
        );
        gpio_chip("bind");
        wait_for("on");
    }
);

lab_test!(
    two_hundred_clients_during_a_power_up,
    Machine::lvds(),
    || {
        let _paneld = Running::lit(&bound(HKJ.id));
        sh("panelctl off; sleep 1");
        let mut on = Running::start("panelctl on");
        let mut clients: Vec<_> = (0..200)
            .map(|_| UnixStream::connect(SOCKET).unwrap())
            .collect();
        clients
            .iter()
            .for_each(|client| client.set_nonblocking(true).unwrap());
        let mut rounds = 0;
        while on.0.try_wait().unwrap().is_none() {
            // Some are silent, some never end their message, and the others call without reading a reply.
            let messages: [&[u8]; 4] = [
                b"",
                b"{",
                b"{\"method\":\"io.panelctl.GetStatus\"}\0",
                b"{\"method\":\"io.panelctl.GetTrace\"}\0",
            ];
            clients
                .iter_mut()
                .zip(messages.iter().cycle())
                .for_each(|(client, message)| drop(client.write(message)));
            rounds += 1;
            sleep(10);
        }
        assert!(on.0.wait().unwrap().success() && rounds > 10, "{rounds}");
        Trace::assert(&HKJ, "S+ V+ L+ L- V- S- S+ V+ L+");
        let edges = Trace::capture().edges(Probes::FIRST);
        let (first, besieged) = (edges[2].ms - edges[0].ms, edges[8].ms - edges[6].ms);
        assert!(
            besieged < first + 10.0,
            "{besieged} ms with the clients, {first} ms without"
        );
        assert_eq!(status()["state"], "on");
    }
);
