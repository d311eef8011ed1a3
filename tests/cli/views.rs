use super::*;

#[test]
fn the_demo_holds_every_window_and_fits_80_columns() {
    let desk = Desk::new();
    for id in SHIPPED {
        assert_eq!(desk.json(0, &format!("demo {id}"))["ok"], true);
        let text = desk.run(&format!(
            "panelctl demo {id}; panelctl profile show {id}; panelctl profile list"
        ));
        assert_eq!(
            text.lines()
                .find(|line| line.chars().count() > 80 || line.contains('\x1b')),
            None
        );
    }
    assert!(
        desk.run("CLICOLOR_FORCE=1 NO_COLOR= panelctl demo")
            .contains("\x1b[32menforced")
    );
}

#[test]
fn the_readme_s_diagram_is_what_the_demo_draws() {
    let drawn = Desk::new().run("panelctl demo --format svg");
    assert!(
        drawn == include_str!("../../docs/demo.svg"),
        "run `cargo run -- demo -o docs/demo.svg`"
    );
}

#[test]
fn a_dump_has_each_edge_in_order() {
    let vcd = Desk::new().run("panelctl demo --format vcd");
    let times: Vec<u64> = vcd
        .lines()
        .filter_map(|line| line.strip_prefix('#')?.parse().ok())
        .collect();
    assert!(
        times.len() > 10 && times.is_sorted() && vcd.contains("$enddefinitions $end"),
        "{vcd}"
    );
}

#[test]
fn a_pattern_file_has_the_panel_s_size() {
    let desk = Desk::new();
    desk.run(&format!(
        "panelctl pattern grey --profile {HKJ} -o grey.png"
    ));
    let mut png = png::Decoder::new(std::io::Cursor::new(desk.read("grey.png")))
        .read_info()
        .unwrap();
    let mut pixels = vec![0; png.output_buffer_size().unwrap()];
    let frame = png.next_frame(&mut pixels).unwrap();
    assert!(
        (frame.width, frame.height) == (1920, 1080) && pixels.iter().all(|level| *level == 128)
    );
}

#[test]
fn the_manual_has_every_command() {
    let page = Desk::new().run("panelctl manual");
    assert!(
        page.contains(".SS panelctl profile import") && page.contains("\\-\\-dry\\-run"),
        "{page}"
    );
}
