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

#[test]
fn the_columns_of_the_list_line_up() {
    let desk = Desk::new();
    desk.run("panelctl profile new --link rgb | sed 's/\"Maker\"/\"京东方\"/' >new; mv new profiles/mine.toml");
    for command in ["list", "search ampire", "search mine"] {
        // Each of those three characters takes two columns.
        let text = desk
            .run(&format!("panelctl profile {command}"))
            .replace("京东方", "BOEBOE");
        let [panel, size] = ["panel", "size"].map(|heading| text.find(heading).unwrap());
        for line in text.lines() {
            let (id, rest) = line[..size].split_once(' ').unwrap();
            let title = rest.find(|c| c != ' ').map(|at| id.len() + 1 + at);
            assert!(title.is_none_or(|at| at == panel), "{line}");
            assert!(
                rest.ends_with(' ') && !line[size..].starts_with(' '),
                "{line}"
            );
        }
    }
}

#[test]
fn intervals_are_listed_in_their_order_in_time() {
    let desk = Desk::new();
    for (id, order) in [
        (
            "innolux-at070tn92",
            "TPOR on1 on2 on3 on4 on5 off1 off2 off3 off4 off5 TRst",
        ),
        (
            "sharp-lq043t3dx02",
            "t1_C rails t2 t1_D signals t3 show blank t4 t5",
        ),
        ("auo-b116xw03", "T1 T2 T3 T12 T8 T9 T10 T4 T11 T5 T6 T7"),
    ] {
        for command in [
            format!("profile show {id}"),
            format!("export {id} --format dts"),
        ] {
            let text = desk.run(&format!("panelctl {command}"));
            let labels = text
                .lines()
                .filter_map(|line| line.trim_start_matches([' ', '*']).split([' ', ',']).next());
            let mut labels: Vec<_> = labels
                .filter(|it| order.split(' ').any(|label| label == *it))
                .collect();
            // `profile show` has a row of that name above the table.
            if labels[0] == "signals" {
                labels.remove(0);
            }
            assert_eq!(labels.join(" "), order, "{command}");
        }
    }
}
