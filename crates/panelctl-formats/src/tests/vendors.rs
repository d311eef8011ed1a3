//! The variants of the vendors' and the tools' forms.

use super::*;

#[test]
fn amlogic_s_clock_may_be_a_rate_or_be_left_out() {
    let node = |clock: &str| {
        format!(
            "lvds_0 {{ basic_setting = <800 600 1000 625 6 16 9>; lcd_timing = <30 60 0 3 15 1>; {clock} }};"
        )
    };
    assert_eq!(
        polarities(&svga(&node("clk_attr = <2 0 1 64>;"))),
        [Some(false), Some(true)]
    );
    for clock in ["", "clk_attr = <2 0 1>;", "clk_attr = <2 0 1 0>;"] {
        let mode = read(&node(clock)).unwrap()[0].typical_mode([None; 2]);
        assert_eq!(mode.unwrap().clock_khz, 37_500);
    }
    let outside = svga(&node(
        "clk_attr = <2 0 1 64>; range_setting = <1100 1200 620 700 1 50000000>;",
    ));
    assert!(outside.facts.left_out[0].contains("range_setting"));
    for (from, to, cause) in [
        (" 3 15 1", "", "too few"),
        ("1000", "810", "do not fit"),
        ("625", "VT", "VT"),
    ] {
        let failure = read(&node("").replace(from, to)).unwrap_err();
        assert!(failure.message.contains(cause), "{failure}");
    }
}

#[test]
fn each_of_qualcomm_s_signs_of_two_links_doubles_the_width() {
    let sample = include_str!("../../../../tests/cli/forms/qualcomm.dtsi");
    for (sign, width) in [
        ("qcom,split-mode = \"pingpong-split\";", 1600),
        ("qcom,dsi-ctrl-num = <0 1>;", 1600),
        ("qcom,display-topology = <2 0 2>, <1 0 2>;", 1600),
        (
            "qcom,dsi-ctrl-num = <0>; qcom,display-topology = <2 2 1>;",
            800,
        ),
    ] {
        let text = sample.replace("qcom,mdss-dsi-bpp", &format!("{sign} qcom,mdss-dsi-bpp"));
        let mode = read(&text).unwrap()[0].typical_mode([None; 2]).unwrap();
        assert_eq!(
            (mode.h.active, mode.clock_khz),
            (width, width * 50),
            "{sign}"
        );
    }
}

#[test]
fn esp_idf_has_a_timing_in_several_ways() {
    const PORCHES: &str = ".hsync_front_porch = 110, .hsync_pulse_width = 30, .hsync_back_porch = 60, \
        .vsync_front_porch = 7, .vsync_pulse_width = 3, .vsync_back_porch = 15,";
    let rgb = format!(".pclk_hz = 40000000, .h_res = 800, .v_res = 600, {PORCHES}");
    let assigned = rgb.replace('.', "config->timings.").replace(',', ";\n");
    for text in [
        rgb.clone(),
        format!("#define ACME_TIMING() \\\n{{ \\\n{rgb} \\\n}}"),
        format!("#define T() {{ {rgb} }}\nesp_lcd_rgb_panel_config_t c = {{ .timings = T() }};"),
        format!(
            "esp_lcd_rgb_panel_config_t c = {{ {} }};",
            rgb.replace('.', ".timings.")
        ),
        format!("void f(void) {{ other.h_res = 1;\n{assigned} }}"),
    ] {
        let panel = svga(&text);
        assert_eq!(
            (panel.facts.bus, polarities(&panel)),
            (Some(Bus::Rgb), [None; 2])
        );
    }
    let dsi = format!(
        "c = {{ .dpi_clock_freq_mhz = 40.0, .video_timing = {{ .h_size = 800, .v_size = 600, {PORCHES} }} }};"
    );
    assert_eq!(svga(&dsi).facts.bus, Some(Bus::Dsi));
    let two = format!(
        "t[] = {{ {{ {rgb} }}, {{ {} }} }};",
        rgb.replace("800", "640")
    );
    assert_eq!(read(&two).unwrap().len(), 2);
    assert!(
        read(&rgb.replace("800", "LCD_H_RES"))
            .unwrap_err()
            .message
            .contains("`LCD_H_RES`")
    );
}

#[test]
fn kmstest_s_clock_is_in_any_unit() {
    for start in [
        "kmstest -r 40,",
        "-r40000,",
        "kmstest --crtc=0:40000000,",
        "40.0, ",
    ] {
        svga(&format!("{start}800/110/30/60/?,600/7/3/15/-"));
    }
    let panel = read("kmstest -r '40,800/110/30/60/+,600/7/3/15/-,i'")
        .unwrap()
        .remove(0);
    assert!(panel.timing.unwrap().interlaced);
}

#[test]
fn every_generation_of_edid_decode_is_read() {
    for text in [
        "Detailed mode: Clock 40.000 MHz, 162 mm x 122 mm\n 800 910 940 1000 hborder 0\n 600 607 610 625 vborder 0\n +hsync -vsync",
        "Detailed mode: Clock 40.000 MHz, 162 mm x 122 mm\n 800 910 940 1000 (110  30  60)\n 600 607 610 625 (  7   3  15)\n +hsync -vsync",
        "DTD 1: 800x600 64.000 Hz 4:3 40.000 kHz\n40.000 MHz (162 mm x 122 mm)\nHfront 110 Hsync 30 Hback 44 Hpol P Hborder 8\nVfront 7 Vsync 3 Vback 15 Vpol N",
        "DMT 0x09: 800x600 64.000 Hz 4:3 40.000 kHz 40.000 MHz\nHfront 102 Hsync 30 Hback 52 Hpol P Hborder 8\nVfront 7 Vsync 3 Vback 15 Vpol N",
    ] {
        assert_eq!(polarities(&svga(text)), [Some(true), Some(false)], "{text}");
    }
    let head = "DTD 1: 800x600 64 Hz 4:3 40 kHz 40 MHz\nHfront 110 Hsync 100 Hback -10 Hpol P";
    let cut = read(&format!("{head}\nVfront 7 Vsync 3 Vback 15 Vpol N")).unwrap();
    let mode = cut[0].typical_mode([None; 2]).unwrap();
    assert_eq!((mode.h.sync, mode.h.total), (90, 1000));
    assert!(read(head).unwrap_err().message.contains("lacks a porch"));
}
