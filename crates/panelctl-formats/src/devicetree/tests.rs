use super::*;
use crate::panel::Panel;

const FRAGMENT: &str = r#"
#include <dt-bindings/gpio/gpio.h>
#define MHZ (1000 * \
             1000)
/include/ "base.dtsi"
&lvds {
    #address-cells = <1>; // a "comment"
    enable-gpios = <&gpio1 3 GPIO_ACTIVE_HIGH>, <&{/soc/gpio} PIN(1, 2) 'a'>;
    PANEL_PINS(1)
    panel: panel@0 {
        compatible = "acme,x//1", "panel-lvds";
        width-mm = <154>; height-mm = <0x56>;
        levels = /bits/ 8 <1 2>, [00 ff];
        display-timings {
            native-mode = <&second>;
            first { clock-frequency = <9000000>; hactive = <480>; vactive = <272>; hfront-porch = <2>;
                    hsync-len = <41>; hback-porch = <2>; vfront-porch = <2>; vsync-len = <10>; vback-porch = <2>; };
            second: timing1 {
#if 0
                clock-frequency = <1>;
#else
                clock-frequency = <(30 * MHZ) 33260000 (1 << 26)>; /* min, typ
                                                                      and max */
#endif
                hactive = <800>; vactive = <480>; hfront-porch = <40>; hsync-len = <1 128 200>; hback-porch = <88>;
                vfront-porch = <10>; vsync-len = <2>; vback-porch = <1>; hsync-active = <0>;
            };
        };
    };
};
&second { vback-porch = <33>; };
"#;

fn timings(text: &str) -> Result<Vec<Panel>> {
    Tree::parse(text.as_bytes(), None)
        .map_err(Failure::bad_input)?
        .panels()
}

#[test]
fn a_fragment_reads_without_its_includes() {
    let found = timings(FRAGMENT).unwrap();
    let modes: Vec<_> = found
        .iter()
        .map(|timing| timing.typical_mode([None; 2]).unwrap().summary())
        .collect();
    assert_eq!(
        modes,
        [
            "800x480@59.99, 33.26 MHz, total 1056x525",
            "480x272@59.94, 9 MHz, total 525x286"
        ]
    );
    let timing = found[0].timing.as_ref().unwrap();
    assert_eq!(timing.clock_hz, [30_000_000, 33_260_000, 1 << 26]);
    assert_eq!(timing.h.sync_positive, Some(false));
    assert_eq!(found[0].facts.size_mm, Some([154, 86]));
    assert_eq!(&*found[0].facts.compatible[0], "acme,x//1");
}

#[test]
fn a_deleted_node_is_gone() {
    assert_eq!(
        timings(&format!("{FRAGMENT}/delete-node/ &second;"))
            .unwrap()
            .len(),
        1
    );
}

#[test]
fn a_figure_from_an_include_file_is_named() {
    let failure = timings(&FRAGMENT.replace("<88>", "<LCD_HBP>")).unwrap_err();
    assert!(
        failure
            .message
            .contains("timing1: hback-porch is `LCD_HBP`"),
        "{failure}"
    );
}

#[test]
fn a_syntax_error_has_its_line() {
    assert_eq!(
        timings("a {\n b = <1;\n};").unwrap_err().message,
        "line 2: b: a < is never closed"
    );
}

#[test]
fn nesting_and_macros_are_bounded() {
    assert!(
        timings(&"a {".repeat(100_000))
            .unwrap_err()
            .message
            .contains("nested over 64")
    );
    assert!(
        timings(&"/ {".repeat(100_000))
            .unwrap_err()
            .message
            .contains("nested over 64")
    );
    let circular = FRAGMENT.replace("#define MHZ", "#define MHZ (MHZ + MHZ)\n#define OTHER");
    assert!(
        timings(&circular)
            .unwrap_err()
            .message
            .contains("has no value")
    );
}
