//! A shipped device from the boot loader to the halt: BusyBox init, the console, and a frame-buffer program.

use crate::paneld::{OWN_SWITCHES, WITHOUT_KERNEL_SWITCHES};
use crate::support::*;

/// Lights the panel by its datasheet, and leaves the lines as they are.
const BOOT_LOADER: &str = r#"
    first=$(sed -n 's/.*first_gpio=//p' /lab/trace)
    cd /sys/class/gpio; echo $first >export; echo $((first + 1)) >export
    echo high >gpio$first/direction; sleep 0.015
    echo 0 >/sys/class/graphics/fb0/blank; sleep 0.25
    cd /sys/class/pwm/pwmchip0; echo 0 >export
    echo 1000000 >pwm0/period; echo 500000 >pwm0/duty_cycle; echo 1 >pwm0/enable
    cd /sys/class/gpio; echo high >gpio$((first + 1))/direction
    echo $first >unexport; echo $((first + 1)) >unexport"#;

/// `restart` takes the place of the power-off itself: init runs it once every process has been killed.
/// It keeps only one of two entries with the same command.
const INITTAB: &str = "
::sysinit:/bin/sh -c 'kiosk & /etc/init.d/paneld start; sleep 1; kill $!; wait'
::once:/bin/serve
::respawn:/bin/sh -c 'exec panelctl run -- kiosk >>/tmp/kiosk.log 2>&1'
::shutdown:/bin/sh -c 'killall kiosk; sleep 0.5; kiosk & sleep 1; /etc/init.d/paneld stop'
::restart:/bin/sh /bin/serve";

fn signal_kiosk(guest: &mut Guest, signal: &str, answer: &str) {
    guest.sh(&format!(
        "killall -{signal} kiosk
         for try in $(seq 100); do ! grep -q {answer} /tmp/kiosk.log || exit 0; sleep 0.05; done
         cat /tmp/kiosk.log; panelctl status; exit 1"
    ));
}

arm_test!(
    the_light_goes_out_only_at_the_blank_and_at_the_end,
    |kernel| {
        let mut guest = Board::new(kernel, Controller::Stm)
            .with(WITHOUT_KERNEL_SWITCHES)
            .boot();
        guest.sh(&format!(
            "cat >/etc/panelctl/panelctl.toml <<'END'\n\
         [[panel]]\nprofile = \"lab-vga\"\npicture = \"console\"\n{OWN_SWITCHES}\nEND\n\
         cat >/etc/inittab <<'END'{INITTAB}\nEND\n\
         echo 4 >/sys/class/graphics/fb0/blank; sleep 1.4"
        ));
        let power_on_ms = guest.now_ms();
        guest.sh(BOOT_LOADER);
        guest.hand_over("exec init");
        assert_eq!(guest.sh("cat /proc/1/comm; sleep 1"), "init\n");
        guest.sh("/etc/init.d/paneld status; /etc/init.d/paneld reload; chvt 2; chvt 1");

        signal_kiosk(&mut guest, "USR1", "blanked");
        let status = guest.sh("sleep 0.1; chvt 2; chvt 1; sleep 2; panelctl status");
        assert!(status.contains("has blanked the frame buffer"), "{status}");
        signal_kiosk(&mut guest, "USR2", "awake");
        guest.sh("sleep 0.5; old=$(pidof kiosk); kill $old; sleep 3; new=$(pidof kiosk); [ $new != $old ]");
        guest.sh("grep -q 'allocated by = \\[fbcon\\]' /sys/kernel/debug/dri/0/state");
        assert_eq!(guest.sh("cat /tmp/kiosk.log"), "blanked\nawake\n");

        guest.hand_over("kill -QUIT 1; exit");
        // The program that reports the video has been killed too, so the controller is asked.
        assert_eq!(guest.sh("echo $(($(devmem 0x4c000018) & 1))"), "0\n");
        let mut edges = guest.edges();
        edges.retain(|edge| edge.ms > power_on_ms);
        let day = "S+ V+ L+ L- V- S- S+ V+ L+ L- V- S-";
        assert_eq!(story(&edges), day, "{edges:#?}");
        assert_eq!(VGA.judge(&edges), [], "{edges:#?}");
    },
    linux_6_1
);
