//! What a source states reaches the profile, or is named.

use super::*;

const ROW: &str = "#0 800x600 64.00 800 910 940 1000 600 607 610 625 40000 flags: ; type: driver";

#[test]
fn a_setting_that_no_reader_knows_is_named_in_every_form() {
    let sample = |name: &str| {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/cli/forms");
        std::fs::read_to_string(format!("{folder}/{name}")).unwrap()
    };
    for (file, before, setting) in [
        ("allwinner.dtsi", "lcd_x", "lcd_novel = <7>;"),
        ("allwinner.fex", "lcd_x", "lcd_novel = 7\n"),
        ("amlogic.dtsi", "model_name", "novel = <0 7>;"),
        ("display-timing.c", ".hactive", ".novel = 7,"),
        ("drm-display-mode.c", ".hdisplay", ".novel = 7,"),
        ("drm-display-mode.c", ".bus_format", ".novel = 7,"),
        ("esp-idf.c", ".data_width", ".novel = 7,"),
        ("panel-dpi.dts", "pwms", "novel;"),
        ("panel-dpi.dts", "rotation", "novel;"),
        ("panel-dpi.dts", "startup-delay-us", "novel;"),
        ("pi-overlay.txt", "hactive", "novel=7,"),
        ("qualcomm.dtsi", "qcom,mdss-dsi-bpp", "qcom,novel;"),
        (
            "uboot.txt",
            "CONFIG_VIDEO_LCD_PANEL",
            "CONFIG_VIDEO_LCD_NOVEL=y\n",
        ),
        ("zephyr.overlay", "height", "novel = <7>;"),
    ] {
        let text = sample(file);
        let plain = svga(&text).facts.left_out;
        let mut named = svga(&text.replace(before, &format!("{setting}{before}")))
            .facts
            .left_out;
        named.retain(|it| !plain.contains(it));
        assert!(
            matches!(&named[..], [only] if only.to_lowercase().contains("novel")),
            "{file}: {named:?}"
        );
    }
}

#[test]
fn a_list_that_is_cut_short_says_so() {
    let settings: String = (0..100).map(|at| format!("setting-{at};")).collect();
    let panel = svga(&format!(
        "panel {{ {settings} panel-timing {{ {NODE} }}; }};"
    ));
    assert!(panel.facts.left_out.last().unwrap().contains("too many"));
}

#[test]
fn a_rotation_is_taken_where_its_direction_is_the_kernel_s() {
    for (value, expected) in [(0, 0), (1, 180), (2, 270), (3, 90)] {
        let panel = svga(&format!(
            "35 34 connected DSI-1 0x0 1 34\n{ROW}\n props:\n 2 DPMS:\n value: 1\n 36 panel orientation:\n\
             enums: Normal=0 Upside Down=1 Left Side Up=2 Right Side Up=3\n value: {value}\n 5 link-status:\n value: 0"
        ));
        assert_eq!(degrees(&panel), Some(expected));
    }
    let zephyr = NODE.replace("hactive = <800>; vactive = <600>;", "");
    for text in [
        format!("panel {{ rotation = <45>; panel-timing {{ {NODE} }}; }};"),
        format!("lcd {{ rotation = <90>; width = <800>; height = <600>; t {{ {zephyr} }}; }};"),
        "display_rotate=1\ndpi_timings=800 1 110 30 60 600 1 7 3 15 0 0 0 64 0 40000000 1".into(),
        "Modeline \"a\" 40 800 910 940 1000 600 607 610 625\nOption \"Rotate\" \"left\"".into(),
        format!("video=DSI-1:panel_orientation=upside_down\n{ROW}"),
    ] {
        let facts = svga(&text).facts;
        let is_named = facts.left_out.iter().any(|it| it.contains("rotation"));
        assert!(facts.rotation.is_none() && is_named, "{text}");
    }
    let post = format!("How do I rotate it? I have lcd_rotate=0\n{ROW}");
    assert!(svga(&post).facts.left_out.is_empty());
}

#[test]
fn lanes_and_a_vendor_s_pwm_are_taken() {
    let panel = svga(&format!(
        "dsi {{ panel {{ port {{ endpoint {{ data-lanes = <1 2>; }}; }}; panel-timing {{ {NODE} }}; }}; }};"
    ));
    assert_eq!(panel.facts.lanes, Some(2));
    let fex = "lcd_x=800\nlcd_y=600\nlcd_dclk_freq=40\nlcd_ht=1000\nlcd_vt=625\nlcd_hbp=90\nlcd_vbp=18\n\
               lcd_hspw=30\nlcd_vspw=3\nlcd_pwm_freq=50000\nlcd_pwm_used=";
    let period = |used| {
        svga(&format!("{fex}{used}"))
            .facts
            .pwm
            .map(|it| it.period_ns)
    };
    assert_eq!([1, 0].map(period), [Some(20_000), None]);
}
