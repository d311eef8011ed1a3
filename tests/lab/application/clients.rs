//! More programs. They need the larger image that `PANELCTL_LAB_CLIENTS=1` selects, so CI leaves them out.

use super::{DOWN, LIT, PANELD, RUN, Witness, wait_for_picture_of};
use crate::support::*;
use nix::sys::signal::SIGTERM;

/// Starts it with no blink, and takes it through `off` and `on`, `more`, and its end.
fn try_out(environment: &str, line: &str, task: &str, more: impl FnOnce(&mut Witness)) {
    let _paneld = Running::lit(&bound(HKJ.id));
    let mut witness = Witness::first();
    witness.sees(LIT);
    let mut program = Running::start(&format!(
        "env HOME=/tmp XDG_RUNTIME_DIR=/run/user {environment} {RUN} {line}"
    ));
    wait_for_picture_of(task);
    witness.sees("");
    sh("panelctl off");
    witness.sees(DOWN);
    sleep(4000);
    sh("panelctl on");
    witness.sees(LIT);
    more(&mut witness);
    assert_eq!(program.0.try_wait().unwrap(), None);
    wait_for_picture_of(task);
    program.end_by(SIGTERM);
    wait_for_picture_of(PANELD);
    assert_eq!(witness.breaches(), []);
}

const MESA: &str = "libgl1-mesa-dri libegl-mesa0 libegl1 libgles2 libgbm1";

lab_test!(
    xorg,
    Machine::lvds()
        .console_mode(HKJ.id, 60)
        .with_udev()
        .warm("xserver-xorg-core x11-xserver-utils x11-xkb-utils xkb-data"),
    || {
        write(
            "/tmp/xorg.conf",
            "Section \"Device\"\nIdentifier \"card\"\nDriver \"modesetting\"\nOption \"AccelMethod\" \"none\"\n\
         Option \"kmsdev\" \"/dev/dri/card0\"\nEndSection\n",
        );
        try_out(
            "",
            "Xorg :0 vt2 -noreset -config /tmp/xorg.conf -extension GLX",
            "Xorg",
            |witness| {
                let x = |script: &str| {
                    command(script)
                        .env("DISPLAY", ":0")
                        .status()
                        .unwrap()
                        .success()
                };
                assert!(x("xset dpms force off"));
                witness.sees(DOWN);
                assert!(x("xset dpms force on"));
                witness.sees(LIT);
                let try_clock = |mhz: &str| {
                    x(&format!(
                "xrandr --newmode {mhz} {mhz} 1920 2008 2052 2200 1080 1084 1089 1125 +hsync +vsync
                xrandr --addmode LVDS-1 {mhz}; xrandr --output LVDS-1 --mode {mhz}"
            ))
                };
                assert!(try_clock("143.55"));
                witness.sees_a_mode_change();
                assert!(!try_clock("220.75"));
                assert_eq!(witness.breaches(), []);
                assert_eq!(witness.clock_khz(), 143_550);
            },
        );
    }
);

lab_test!(
    kmssink,
    Machine::lvds()
        .console_mode(HKJ.id, 60)
        .warm("gstreamer1.0-tools gstreamer1.0-plugins-base libgstreamer1.0-0"),
    || {
        sh(
            "mkdir /tmp/plugins; cd /usr/lib/x86_64-linux-gnu/gstreamer-1.0
        cp libgstkms.so libgstvideotestsrc.so libgstcoreelements.so /tmp/plugins",
        );
        try_out(
            "GST_PLUGIN_SYSTEM_PATH=/tmp/plugins",
            "gst-launch-1.0 videotestsrc pattern=black ! video/x-raw,format=BGRx,width=1920,height=1080,framerate=5/1 \
         ! kmssink driver-name=vkms force-modesetting=true",
            "videotestsrc",
            |_| {},
        );
    }
);

fn qt(platform: &str, task: &str) {
    write(
        "/tmp/scene.qml",
        "import QtQuick 2.0\nRectangle { Timer { interval: 500; running: true; repeat: true; \
         onTriggered: parent.color = Qt.rgba(Math.random(), 0, 0, 1) } }\n",
    );
    try_out(
        platform,
        "/usr/lib/qt5/bin/qmlscene /tmp/scene.qml",
        task,
        |_| {},
    );
}

const QT: &str = "qmlscene libqt5gui5 qml-module-qtquick2 fonts-dejavu-core";

lab_test!(
    qt_linuxfb,
    Machine::lvds()
        .console_mode(HKJ.id, 60)
        .with_udev()
        .warm(QT),
    || {
        qt(
            "QT_QPA_PLATFORM=linuxfb QT_QPA_FB_DRM=1 QT_QUICK_BACKEND=software",
            "qmlscene",
        );
    }
);

lab_test!(
    qt_eglfs,
    Machine::lvds()
        .console_mode(HKJ.id, 60)
        .with_udev()
        .warm(QT)
        .warm(MESA),
    || {
        qt(
            "QT_QPA_PLATFORM=eglfs QT_QPA_EGLFS_INTEGRATION=eglfs_kms QSG_RENDER_LOOP=basic",
            "qmlscene",
        );
    }
);

lab_test!(
    sdl,
    Machine::lvds()
        .console_mode(HKJ.id, 60)
        .with_udev()
        .warm("libsdl2-2.0-0")
        .warm(MESA),
    || {
        let program = "/usr/libexec/installed-tests/SDL2/testdraw2 --fullscreen-desktop --renderer opengles2 1";
        try_out("SDL_VIDEODRIVER=kmsdrm", program, "testdraw2", |_| {});
    }
);
