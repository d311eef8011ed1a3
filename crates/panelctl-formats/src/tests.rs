//! The rules of each form. tests/cli/forms has a whole input of each.

mod unread;
mod vendors;

use super::detect::{self, Content};
use super::panel::{Bus, Panel};
use panelctl_core::failure::Result;

const SVGA: &str = "800x600@64, 40 MHz, total 1000x625";
const NODE: &str = "clock-frequency = <40000000>; hactive = <800>; vactive = <600>;
    hfront-porch = <110>; hsync-len = <30>; hback-porch = <60>;
    vfront-porch = <7>; vsync-len = <3>; vback-porch = <15>;";

fn read(text: &str) -> Result<Vec<Panel>> {
    match detect::parse(text.as_bytes(), None)?.content {
        Content::DeviceTree(panels) | Content::Listing(panels) => Ok(panels),
        Content::Edids(_) => panic!("{text} is no EDID"),
    }
}

#[track_caller]
fn svga(text: &str) -> Panel {
    let panel = read(text).unwrap().remove(0);
    let mode = panel.typical_mode([None; 2]).unwrap();
    assert_eq!(mode.summary(), SVGA, "{text}");
    assert_eq!(
        [mode.h.front, mode.h.sync, mode.v.front, mode.v.sync],
        [110, 30, 7, 3]
    );
    panel
}

fn degrees(panel: &Panel) -> Option<u32> {
    panel.facts.rotation.map(|it| it.degrees())
}

fn polarities(panel: &Panel) -> [Option<bool>; 2] {
    let timing = panel.timing.as_ref().unwrap();
    [timing.h.sync_positive, timing.v.sync_positive]
}

#[test]
fn a_polarity_that_is_not_stated_stays_so() {
    for text in [
        "40 800 910 940 1000 600 607 610 625",
        "#0 800x600 64.00 800 910 940 1000 600 607 610 625 40000 flags: ; type: driver",
        "mode: \"800x600\": 64 40000 800 910 940 1000 600 607 610 625 0x48 0x0",
        "800x600@64.00 40.000 800/110/30/60/? 600/7/3/15/? 64 (64.00)",
        "setenv videomode video=ctfb:x:800,y:600,pclk:25000,le:60,ri:110,\nup:15,lo:7,hs:30,vs:3",
        "800 1 110 30 60 600 1 7 3 15 0 0 0 60 0 40000000 1",
        NODE,
    ] {
        assert_eq!(polarities(&svga(text)), [None; 2], "{text}");
    }
}

#[test]
fn a_framebuffer_s_sync_is_low_unless_it_is_set() {
    let command = "root@box:~# fbset -g 800 600 800 600 32 -t 25000 60 110 15 7 30 3 -vsync high";
    assert_eq!(polarities(&svga(command)), [Some(false), Some(true)]);
}

#[test]
fn a_quoted_escaped_or_patched_source_reads_like_a_clean_one() {
    let clean = format!(
        "&lcd {{\npanel-timing {{\n{}\n}};\n}};",
        NODE.replace("; ", ";\n")
    );
    let each_line = |prefix: &str| -> String {
        let lines = clean.lines();
        lines.map(|line| format!("{prefix}{line}\n")).collect()
    };
    for text in [
        each_line("> > "),
        format!(
            "--- a/x.dts\n+++ b/x.dts\n@@ -1 +1,9 @@\n-\thactive = <1>;\n{}",
            each_line("+\t")
        ),
        clean.replace('<', "&lt;").replace('>', "&gt;"),
        format!("Hi, it doesn't work (why?). I set overlay=lcd\n```dts\n{clean}\n```\nThanks!"),
        each_line("\x1b[32m\u{200b}\u{2003}"),
    ] {
        svga(&text);
    }
}

#[test]
fn a_timing_that_is_not_whole_is_refused_with_its_cause() {
    for (text, cause) in [
        (
            "geometry 800 600 800 600 32\ntimings 0 0 0 0 0 0 0",
            "pixclock of 0",
        ),
        ("timings 25000 60 110 15 7 30 3", "needs `geometry`"),
        (
            "800x600 64 800 910 940 1000 600 607 610 625 flags: nhsync; type:",
            "no clock",
        ),
        ("x:800,y:600,le:60,ri:110,up:15,lo:7,hs:30,vs:3", "no clock"),
        (
            "x:800,y:600,pclk:25000,le:60,ri:110,up:15,lo:7,hs:30",
            "vs is missing",
        ),
        (
            "dpi_timings=800 0 110 30 60 600 0 7 3 15 60 40000000",
            "has 12 fields",
        ),
        ("800x600 60 800 910 940 1000 600 607 610 625", "no clock"),
        ("hdmi_cvt=800 600 60", "no timing"),
        ("dtoverlay=vc4-kms-v3d\ndtparam=hactive=800", "right after"),
        (
            "dtoverlay=vc4-kms-dsi-generic,hactive=800",
            "clock-frequency is missing",
        ),
        (".xres = 800,\n.yres = 600,\n.left_margin = 1,", "pixclock"),
        (
            "struct drm_display_mode m = { .hdisplay = WIDTH };",
            "`WIDTH`",
        ),
        (
            "lcd_x=800\nlcd_y=600\nlcd_dclk_freq=40\nlcd_ht=810\nlcd_vt=625\nlcd_hbp=90\nlcd_vbp=18",
            "lcd_hbp = 90 does not fit",
        ),
        (
            "a: \"x\": 64 40000 800 110 30 60 600 7 3 15 0x0 0x0",
            "do not rise",
        ),
        ("the panel stays dark", "no timing in a known form"),
        (" \n", "empty"),
    ] {
        let failure = read(text).unwrap_err().to_string();
        assert!(failure.contains(cause), "{text}: {failure}");
    }
}

#[test]
fn the_overlay_s_defaults_are_listed() {
    let panel = read("dtoverlay=vc4-kms-dpi-generic,hactive=640,rotate=90,backlight-pwm")
        .unwrap()
        .remove(0);
    let mode = panel.typical_mode([None; 2]).unwrap();
    assert_eq!(mode.summary(), "640x480@70.91, 29.5 MHz, total 832x500");
    assert!(panel.facts.assumed[0].contains("clock-frequency=29500000, hfp=24"));
    assert_eq!(degrees(&panel), Some(90));
    assert_eq!(panel.facts.left_out, ["backlight-pwm = on"]);
}

#[test]
fn a_panel_takes_its_link_from_the_controller_that_drives_it() {
    let panels = read(
        "/ { lcd-regulator { compatible = \"regulator-fixed\"; };
             panel-a { compatible = \"acme,a1\"; status = \"disabled\"; };
             panel-b { compatible = \"acme,b2\"; port { endpoint { remote-endpoint = <&out>; }; }; };
             ldb { fsl,dual-channel; lvds-channel@0 { fsl,data-mapping = \"jeida\"; fsl,data-width = <24>;
                   port@4 { out: endpoint { }; }; }; }; };",
    )
    .unwrap();
    let [
        Panel {
            timing: None,
            facts,
            ..
        },
    ] = &panels[..]
    else {
        panic!("{panels:?}");
    };
    assert_eq!(&*facts.compatible[0], "acme,b2");
    assert_eq!(
        (facts.bus, facts.mapping),
        (Some(Bus::Lvds), Some("jeida-24"))
    );
    assert!(facts.is_dual_link);
}

#[test]
fn what_matters_and_is_not_understood_is_named() {
    let panel = svga(&format!(
        "panel {{ label = \"x\"; data-mirror; data-mapping = \"vesa-30\"; lvds-supply = <&v>;
                  panel-timing {{ {NODE} syncclk-active = <1>; }}; }};"
    ));
    assert_eq!(
        panel.facts.left_out,
        [
            "data-mapping = vesa-30",
            "data-mirror",
            "syncclk-active = 1",
            "the wiring: lvds-supply"
        ]
    );
}

#[test]
fn a_wrapped_row_keeps_its_flags() {
    for text in [
        "#0 800x600 64.00 800 910 940 1000 600 607 610 625 40000 flags:\nnhsync, nvsync; type: driver",
        "(mode \"a\": 64 40000 800 910 940 1000\n600 607 610 625 0x48 0xa).",
    ] {
        assert_eq!(polarities(&svga(text)), [Some(false); 2], "{text}");
    }
}

#[test]
fn a_controller_s_setting_that_no_port_leads_to_is_named() {
    let panel = svga(&format!(
        "&lvds {{ dual-channel; }}; &panel {{ panel-timing {{ {NODE} }}; }};"
    ));
    assert!(panel.facts.left_out[0].starts_with("dual-channel in &lvds"));
}

#[test]
fn an_overlay_may_only_name_a_panel() {
    let panels =
        read("&display { compatible = \"acme,a1\\0panel-lvds\"; status = \"okay\"; };").unwrap();
    assert_eq!(&*panels[0].facts.compatible[0], "acme,a1");
    assert_eq!(panels[0].facts.bus, Some(Bus::Lvds));
}

#[test]
fn a_listing_has_a_limit() {
    let line = |khz| format!("\"a\": 64 {khz} 800 910 940 1000 600 607 610 625 0x0 0x0\n");
    assert_eq!(read(&line(40_000).repeat(1500)).unwrap().len(), 1);
    let different: String = (40_000..41_500).map(line).collect();
    assert!(read(&different).unwrap_err().message.contains("over 1000"));
}

#[test]
fn a_bare_row_with_a_rate_is_a_modeline_only_when_it_is_called_one() {
    for rate in ["60", "60.00", "59.94", "50"] {
        let row = format!("800x600 {rate} 800 910 940 1000 600 607 610 625");
        assert!(read(&row).unwrap_err().message.contains("no clock"));
        let Content::Listing(panels) = detect::Reading::of_modeline(&row).unwrap().content else {
            panic!("{row}");
        };
        let clock_khz = panels[0].typical_mode([None; 2]).unwrap().clock_khz;
        assert_eq!(
            (f64::from(clock_khz) / 1000.0),
            rate.parse::<f64>().unwrap()
        );
    }
    svga("800x600 40 800 910 940 1000 600 607 610 625");
    assert!(read("1024x600 51 1024 1184 1204 1344 600 612 615 635").is_ok());
}

#[test]
fn a_u_boot_mode_may_stand_in_c_strings() {
    let panel = svga(
        "#define ENV \\\n\t\"a=b:c\\0\" \\\n\t\"videomode=video=ctfb:x:800,y:600,pclk:25000,le:60,\" \\\n\
         \t\"ri:110,up:15,lo:7,hs:30,vs:3,\"\n\"sync:2,vmode:0\\0\" \\\n\t\"bootdelay=3\\0\"",
    );
    assert_eq!(polarities(&panel), [Some(false), Some(true)]);
}

#[test]
fn an_older_i915_labels_its_figures() {
    let panel = svga(
        "id 0:\"800x600\" freq 64 clock 40000 hdisp 800 hss 910 hse 940 htot 1000 \
         vdisp 600 vss 607 vse 610 vtot 625 type 0x48 flags 0x9",
    );
    assert_eq!(polarities(&panel), [Some(true), Some(false)]);
}

#[test]
fn the_figures_for_different_pi_boards_do_not_mix() {
    let panels = read(
        "dtoverlay=vc4-kms-dpi-generic,de-invert=y\n[pi4]\ndtparam=hactive=480,hfp=26\n\
         [pi5]\ndtparam=hactive=640\n[cm5]\ndtoverlay=dwc2",
    )
    .unwrap();
    let figures = |panel: &Panel| {
        let mode = panel.typical_mode([None; 2]).unwrap();
        (mode.h.active, mode.h.front, panel.facts.de_high)
    };
    assert_eq!(
        panels.iter().map(figures).collect::<Vec<_>>(),
        [(480, 26, Some(false)), (640, 24, Some(false))]
    );
    assert!(panels[1].path.starts_with("[pi5]"));
}

const FB_MODE: &str = ".xres = 800, .yres = 600, .pixclock = 25000, .left_margin = 60, \
    .right_margin = 110, .upper_margin = 15, .lower_margin = 7, .hsync_len = 30, .vsync_len = 3";

#[test]
fn a_stated_rate_that_the_clock_does_not_give_is_named() {
    let assumed = |hz: u32| {
        let text = format!("struct fb_videomode m = {{ .refresh = {hz}, {FB_MODE} }};");
        svga(&text).facts.assumed
    };
    assert!(assumed(0).is_empty() && assumed(60).is_empty());
    assert!(assumed(100)[0].contains("gives 64.0 Hz, and the source says 100"));
    let panel = svga("dpi_timings=800 1 110 30 60 600 1 7 3 15 0 0 0 30 0 40000000 1");
    assert!(panel.facts.assumed[0].contains("says 30"));
}

#[test]
fn what_stands_around_a_mode_in_c_is_read_or_named() {
    let element =
        format!("{{ .bus_format = MEDIA_BUS_FMT_RGB888_1X7X4_JEIDA, .mode = {{ {FB_MODE} }} }}");
    let panel = svga(&format!("struct display displays[] = {{ {element} }};"));
    assert_eq!(panel.facts.mapping, Some("jeida-24"));
    let panel = svga(&format!(
        "struct fb_videomode m = {{ {FB_MODE} }};\nvoid f(void) {{ c->display_info.bus_flags = 1; }}"
    ));
    assert!(panel.facts.left_out[0].contains("DE polarity"));
}
