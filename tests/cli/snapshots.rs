//! What each command prints, word for word. After a change that is meant, run
//! `INSTA_UPDATE=always cargo test --test cli snapshots` and read the diff.

use super::daemon::Daemon;
use super::*;

/// Runs each line of `script` and compares the transcript with `snapshots/NAME.snap`.
/// A line with `[--json]` is run without that flag and with it.
///
/// In a transcript, `>` marks a call to the stand-in daemon and `!` standard error.
fn pin(name: &str, desk: &Desk, script: &str) {
    let mut transcript = String::new();
    for line in script.trim().lines().map(str::trim) {
        let mut forms = vec![
            line.replace(" [--json]", ""),
            line.replace("[--json]", "--json"),
        ];
        forms.dedup();
        for form in forms {
            desk.write("calls", "");
            let output = desk.command(&form).output().unwrap();
            transcript += &format!("$ {form}\n");
            for (mark, bytes) in [
                ("> ", desk.read("calls")),
                ("", output.stdout),
                ("! ", output.stderr),
            ] {
                for line in String::from_utf8_lossy(&bytes).split_inclusive('\n') {
                    transcript.extend([mark, line]);
                }
            }
            transcript += &format!("[{}]\n\n", output.status.code().unwrap());
        }
    }
    insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, transcript);
    });
}

/// A desk with an empty configuration, an EDID, a profile and the samples of other forms.
fn desk() -> Desk {
    let desk = Desk::new();
    desk.run(&format!(
        "cp -r '{}'/tests/cli/{{forms,audit}} .; touch config.toml
        panelctl export {HKJ} --format edid -o edid
        panelctl profile show {HKJ} --toml >hkj.toml",
        env!("CARGO_MANIFEST_DIR")
    ));
    desk
}

#[test]
fn help() {
    let desk = Desk::new();
    let mut script = r#"panelctl --help
        panelctl --version
        panelctl statsu
        panelctl solve --refersh 60
        paneld --help
        paneld --version
        paneld --chekc
        panelctl completions bash | sed -n 1,2p
        panelctl completions cmd
        panelctl manual | grep '^\.S[HS]'
        panelctl on --help"#
        .to_owned();
    for line in include_str!("released/275dd08/commands.txt").lines() {
        let (command, _) = line.split_once(':').unwrap();
        if command.contains(' ') {
            script += &format!("\n{command} -h | sed '/^Options for every/,/^$/d'");
        }
    }
    pin("help", &desk, &script);
}

#[test]
fn profiles() {
    let script = "
        panelctl profile list | grep -E '^(id|ampire|logictechno)|datasheet$'
        panelctl profile list --json | cut -c -600
        panelctl profile search [--json] at070
        panelctl profile search [--json] nothing-like-it
        panelctl profile show [--json] innolux-m280dca-e7b
        panelctl profile show innolux-at070tn92
        panelctl profile show auo,b101aw03
        panelctl profile show auo,b101aw03 --toml
        panelctl profile show [--json] innolux-m280hjk
        panelctl profile lint [--json] hkj.toml
        sed 's/^width.*/width = 1921/' hkj.toml >odd.toml
        panelctl profile lint [--json] odd.toml
        sed s/htotal/htotl/ hkj.toml | panelctl profile lint [--json] -
        panelctl profile lint missing.toml
        panelctl profile new --link lvds
        panelctl profile new [--json] --link rgb -o new.toml --force
        panelctl profile new --link edp -o new.toml
        panelctl profile lint new.toml";
    pin("profiles", &desk(), script);
}

#[test]
fn import() {
    let script = "
        panelctl profile import [--json] edid
        panelctl profile import forms/rockchip.dtsi
        panelctl profile import forms/display-timing.c --link rgb
        panelctl profile import --modeline '148.5 1920 2008 2052 2200 1080 1084 1089 1125'
        panelctl profile import [--json] forms/fbset.txt -o fbset.toml --force
        panelctl profile import edid -o fbset.toml
        panelctl profile import forms/README.md
        panelctl profile import --dt edid
        panelctl profile import";
    pin("import", &desk(), script);
}

#[test]
fn modes() {
    let script = "
        panelctl solve [--json] innolux-m280hkj-l30
        panelctl solve auo-m270dtn01.3 --refresh 59.94
        panelctl solve [--json] innolux-m280hkj-l30 --refresh 200
        panelctl solve innolux-m280hkj-l30 --refresh 59,94
        CONFIG=missing.toml panelctl solve hkj.toml
        panelctl check [--json] innolux-m280hkj-l30 edid
        panelctl check [--json] innolux-m280hkj-l30 --modeline '173 1920 2048 2248 2576 1080 1083 1088 1120'
        panelctl check innolux-at070tn92 forms/modetest.txt
        panelctl check innolux-m280hkj-l30 --modeline '173 1920'";
    pin("modes", &desk(), script);
}

#[test]
fn identity() {
    let script = "
        panelctl edid [--json] edid
        head -c 100 edid | panelctl edid [--json] -
        panelctl edid [--json] hkj.toml missing
        panelctl match [--json] edid
        panelctl profile import forms/fbset.txt | panelctl export - --format edid | panelctl match [--json] -
        panelctl match missing
        panelctl label [--json] CM-S0J30-1-6-C-TN-2-NP-A-38F-0042
        panelctl label [--json] CM-S0J30";
    pin("identity", &desk(), script);
}

#[test]
fn export() {
    let script = "
        od -An -tx1 edid
        panelctl export [--json] innolux-m280hkj-l30 --format edid -o copy
        panelctl export [--json] innolux-m280hkj-l30 --format modeline --refresh 58
        panelctl export [--json] innolux-m280hkj-l30 --format dts
        panelctl export auo-b116xw03 --format dts --with-paneld
        panelctl export innolux-at070tn92 --format dts --display-driver tilcdc --panel-driver panel-dpi
        panelctl export innolux-m280hkj-l30 --format panel-simple
        panelctl export innolux-m280hkj-l30 --format modeline -o missing/modeline
        panelctl export innolux-m280hkj-l30 --format u-boot
        panelctl export innolux-m280hkj-l30 --format pdf
        panelctl pattern [--json] grey --profile sharp-lq043t3dx02 -o grey.png
        panelctl pattern grey --time 3601
        panelctl pattern tartan";
    pin("export", &desk(), script);
}

#[test]
fn sequences() {
    let script = "
        panelctl demo [--json]
        panelctl demo innolux-at070tn92
        panelctl demo --format vcd
        panelctl demo -o demo.svg; sed -n 1p demo.svg
        panelctl demo nothing
        panelctl audit [--json] --profile innolux-m280hkj-l30 --file audit/early-light.vcd
        panelctl audit --profile innolux-m280hkj-l30 --file edid
        panelctl audit --profile innolux-m280hkj-l30 --file audit/early-light.vcd --map light=D9
        panelctl audit --file audit/early-light.vcd
        panelctl audit";
    pin("sequences", &desk(), script);
}

/// The report of `doctor` depends on the machine, so only its refusals are here.
#[test]
fn no_daemon() {
    let script = r#"
        panelctl status [--json]
        panelctl on
        panelctl watch
        panelctl brightness 140%
        panelctl setmode 200 --profile innolux-m280hkj-l30
        CONFIG=missing.toml panelctl setmode 200 --profile innolux-m280hkj-l30
        CONFIG=missing.toml panelctl setmode 60
        panelctl setmode fast
        panelctl run -- true
        panelctl doctor --profile nothing
        panelctl doctor -o hkj.toml
        paneld --check
        CONFIG=missing.toml paneld --check
        printf '[[panel]]\nprofile = "hkj.toml"' >config.toml; paneld --check
        printf '[[panel]]\nprofile = "innolux-m280hjk"' >config.toml; paneld --check
        printf '[[panel]]\nconector = "LVDS-1"' >config.toml; paneld --check
        printf '[[panel]]\nconnector = LVDS-1' >config.toml; paneld --check
        printf '[[panel]]\nprofile = "hkj.toml"\nrefresh = 200' >config.toml; paneld --check
        printf '[[panel]]\nsupply.gpio = "A"\nhpd.gpio = "A"' >config.toml; paneld --check
        printf '[panel]' >config.toml; paneld --check
        printf 'format = 2' >config.toml; paneld --check"#;
    pin("no_daemon", &desk(), script);
}

#[test]
fn waiting_panel() {
    let desk = desk();
    let config = "[[panel]]\ncard = 'card99'\nconnector = 'LVDS-99'\nprofile = 'hkj.toml'";
    desk.write("config.toml", config);
    let script = "
        panelctl status [--json]
        panelctl status --panel mian
        panelctl on [--json]
        panelctl setmode 60
        panelctl setmode 60 --profile hkj.toml
        panelctl brightness
        panelctl brightness 40%
        panelctl hdr peak
        panelctl vrr on
        panelctl zones 50 50
        panelctl line 3D_EN high
        panelctl measure
        panelctl trace [--json]
        panelctl cycle [--json] -n 1 --on 0 --off 0
        panelctl suspend
        panelctl resume
        panelctl off
        paneld 2>&1 | sed -E 's/process [0-9]+/process PID/'";
    pin("waiting_panel", &Daemon::start_on(desk).0, script);
}

#[test]
fn lit_panel() {
    let desk = Desk::new();
    stand_in::start(&desk);
    let script = "
        panelctl status [--json] --socket lit
        panelctl status --socket lit --format prometheus
        panelctl watch [--json] --socket lit
        panelctl on --socket lit --panel main
        panelctl off [--json] --socket lit
        panelctl suspend --socket lit
        panelctl resume --socket lit
        panelctl setmode [--json] --socket lit 3840x2160@120
        panelctl setmode --socket lit --dry-run --modeline '1065.6 3840 3888 3920 4000 2160 2163 2168 2220'
        panelctl brightness [--json] --socket lit
        panelctl brightness --socket lit 10%- --fade 200
        panelctl brightness --socket lit auto
        panelctl wake --socket lit
        panelctl hdr --socket lit PEAK
        panelctl vrr --socket lit on
        panelctl zones --socket lit 100 50%
        panelctl line --socket lit 3D_EN low
        panelctl measure [--json] --socket lit --duration 500
        panelctl trace [--json] --socket lit --last 1
        panelctl cycle [--json] --socket lit -n 1 --on 0 --off 0";
    pin("lit_panel", &desk, script);
}
