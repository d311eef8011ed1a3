use super::*;

fn checked(text: &str) -> Result<Vec<Setup>> {
    parse_for_check(
        &Document::new("board.toml", text),
        Path::new(""),
        &Library::shipped(),
    )
}

#[test]
fn the_example_and_every_one_in_the_manual_are_valid() {
    let manual = include_str!("../../../../../docs/configuration.md")
        .split("```toml\n")
        .skip(1);
    let examples: Vec<_> = manual.filter_map(|rest| rest.split("```").next()).collect();
    assert!(examples.len() > 2);
    for example in examples
        .into_iter()
        .chain([include_str!("../../../../../packaging/panelctl.toml")])
    {
        checked(example).unwrap_or_else(|failure| panic!("{failure}"));
    }
}

#[test]
fn mistakes_are_shown_with_file_line_and_fix() {
    for (keys, words) in [
        (
            "conector = \"LVDS-1\"",
            ["unknown key", "write `connector`"],
        ),
        (
            "idle = { dim_after_s = 61, off_after_s = 60 }",
            ["dimmed after 61 s", "the shorter"],
        ),
        (
            "idle = { off_after_s = 0 }",
            ["in seconds", "leave the key out"],
        ),
        (
            "idle = { off_after_s = 1e300 }",
            ["in seconds", "; 1e300 is not"],
        ),
        (
            "idle = { dim_percent = 5 }",
            ["never dimmed", "dim_after_s"],
        ),
        ("ambient.sensor = \"iio:\"", ["no light sensor", "iio:NAME"]),
        ("idle = { dim_percent = 101 }", ["0 to 100", "try:"]),
        (
            "idle = { off_after = 60 }",
            ["unknown key", "write `off_after_s`"],
        ),
        (
            "idle = { inputs = [\" \"] }",
            ["no input device", "inputs = []"],
        ),
        (
            "idle.presence.gpio = \"A\"\nhpd.gpio = \"A\"",
            ["already `hpd`", "its own"],
        ),
        (
            "ambient = { sensor = \"/lux\", curve = [[100, 20], [10, 90]] }\nbacklight.device = \"b\"",
            ["out of order", "more lux"],
        ),
        (
            "ambient = { sensor = \"/lux\", curve = [[10, 90], [100, 20]] }\nbacklight.device = \"b\"",
            ["out of order", "no less percent"],
        ),
        (
            "ambient = { sensor = \"/lux\", curve = [[0, 5]] }\nbacklight.device = \"b\"",
            ["logarithm", "write 1"],
        ),
        (
            "ambient = { sensor = \"/lux\", curve = [[20, 1000]] }\nbacklight.device = \"b\"",
            ["no percentage", "[lux, percent]"],
        ),
        (
            "ambient = { sensor = \"/lux\", curve = [[1, 2, 3]] }\nbacklight.device = \"b\"",
            ["two numbers", "try:"],
        ),
        (
            "ambient = { sensor = \"/lux\", curve = [] }\nbacklight.device = \"b\"",
            ["no point", "try:"],
        ),
        (
            "ambient.sensor = \"opt3001\"",
            ["no light sensor", "iio:NAME"],
        ),
        (
            "ambient.sensor = \"iio:opt3001\"",
            ["cannot be dimmed", "`pwm`"],
        ),
        (
            "ambient = { sensor = \"/lux\", curves = [] }",
            ["unknown key", "write `curve`"],
        ),
        ("refresh = 1e300", ["1e300 is no", "try:"]),
        ("vrr = 1e300", ["`1e300`", "try:"]),
        ("link.lanes = 1e-300", ["found 1e-300", "try:"]),
        ("refresh = 59,94", ["comma", "decimal point"]),
        ("refresh = 50", ["57 to 61 Hz", "refresh = 57"]),
        (
            "supply = { gpio = \"A\", volts = 5 }",
            ["the board supplies 5 V", "try:"],
        ),
        ("backlight = { pwm = \"pwmchip0\" }", ["pwmchip0:0", "try:"]),
        (
            "backlight = { pwm = \"pwmchip0:0\", device = \"b\" }",
            ["either a `device` or PWM", "keep one"],
        ),
        (
            "backlight = { pwm = \"pwmchip0:0\", frequency_hz = 0.2 }",
            ["Hz", "try:"],
        ),
        (
            "backlight = { pwm = \"pwmchip0:0\", zones = [\"pwmchip0:0\"] }",
            ["is already", "its own"],
        ),
        (
            "controller = { clocks_mhz = [132, 165] }",
            ["no mode", "[panel.controller]"],
        ),
    ] {
        let failure = checked(&format!(
            "[[panel]]\nprofile = \"innolux-m280hkj-l30\"\n{keys}"
        ))
        .unwrap_err()
        .to_string();
        assert!(
            words
                .iter()
                .chain(&["board.toml:3"])
                .all(|word| failure.contains(word)),
            "{failure}"
        );
    }
}

#[test]
fn a_newer_format_is_refused_by_name() {
    assert!(
        checked("format = 2\nnew_key = 1")
            .unwrap_err()
            .message
            .contains("format 2")
    );
}

#[test]
fn a_signal_that_is_misnamed_or_cannot_be_driven_as_wired_is_refused() {
    let (rgb, notebook) = ("innolux-at070tn92", "auo-b116xw03");
    for (profile, keys, expected) in [
        (rgb, "rails.VHG.gpio = 'A'", "`rails.VGH`"),
        (rgb, "lines.RSEET.gpio = 'A'", "`lines.RESET`"),
        (
            rgb,
            "lines.RESET.gpio = 'A'\nlines.reset.gpio = 'B'",
            "is already",
        ),
        (rgb, "rails.supply.gpio = 'A'", "cannot name a rail"),
        (
            notebook,
            "backlight.supply = { gpio = 'A', volts = 48 }",
            "6 to 21 V for its LEDs",
        ),
        (
            notebook,
            "backlight.pwm_to_enable_ms = 200",
            "shorten that delay",
        ),
    ] {
        let board = "supply.gpio = 'S'\nbacklight.pwm = 'pwmchip0:0'\nbacklight.enable.gpio = 'E'";
        let document = Document::new(
            "board",
            format!("[[panel]]\nprofile = '{profile}'\n{board}\n{keys}"),
        );
        let failure = parse(&document, Path::new(""), &Library::shipped()).unwrap_err();
        assert!(failure.to_string().contains(expected), "{keys}: {failure}");
    }
}

const TWINS: &str = "profile = ['innolux-m270hge-l30-v1.0', 'innolux-m270hge-l30-v3.3']";

#[test]
fn a_select_that_is_incomplete_or_ambiguous_is_refused() {
    const LINE: &str = "lines = [{ gpio = 'A' }]";
    const ADC: &str = "adc = 'iio:a/voltage0'";
    for (source, rest, words) in [
        (LINE, "bias = 'pull-up'", "no complete way"),
        (LINE, "ranges = [[0, 1], [2, 3]]", "no complete way"),
        (
            ADC,
            "ranges = [[0, 1]], ranges_mv = [[2, 3]]",
            "no complete way",
        ),
        (LINE, "values = [[0]]", "has 1 entries, and `profile` has 2"),
        (LINE, "values = [[0], [0, 1]]", "for every line"),
        (LINE, "values = [[0], [2]]", "a 0 or a 1"),
        (LINE, "values = [[1], [1]]", "the same levels"),
        (LINE, "values = [[0], [1]], bias = 'pullup'", "pull-up"),
        (
            "lines = [{ gpio = 'S' }]",
            "values = [[0], [1]]",
            "already `supply`",
        ),
        (ADC, "ranges = [[0, 10], [10, 20]]", "overlaps"),
        (ADC, "ranges_mv = [[5, 6], [0, 20]]", "overlaps"),
        (ADC, "ranges = [[10, 0], [20, 30]]", "the lowest reading"),
        (ADC, "ranges = [[10], [20, 30]]", "two numbers"),
        (
            ADC,
            "ranges = [[0, 1], [2, 3]], bias = 'pull-up'",
            "no bias",
        ),
        (
            "adc = 'iio:a'",
            "ranges = [[0, 1], [2, 3]]",
            "iio:NAME/voltage0",
        ),
    ] {
        let text =
            format!("[[panel]]\n{TWINS}\nselect = {{ {source}, {rest} }}\nsupply.gpio = 'S'");
        let failure = checked(&text).unwrap_err().to_string();
        assert!(
            failure.contains(words) && failure.contains("board.toml:3"),
            "{failure}"
        );
    }
}

#[test]
fn a_list_is_refused_only_if_nothing_can_choose_from_it() {
    const SUPPLY: &str = "supply.gpio = 'S'";
    const RGB: &str = "profile = ['sharp-lq043t3dx02', 'innolux-at070tn92']";
    const SELECT: &str = "select = { lines = [{ gpio = 'A' }], values = [[0], [1]] }";
    for (list, keys, refusal) in [
        (
            TWINS,
            SUPPLY,
            Some("nothing can choose innolux-m270hge-l30-v1.0"),
        ),
        (RGB, SUPPLY, Some("nothing can choose sharp-lq043t3dx02")),
        (TWINS, &format!("{SUPPLY}\n{SELECT}"), None),
        // By the EDID, the device tree and the kernel's mode.
        (
            "profile = ['innolux-m280hkj-l30', 'auo-m270dtn01.3']",
            SUPPLY,
            None,
        ),
        ("profile = ['auo,g133han01', 'auo,g121ean01']", SUPPLY, None),
        (RGB, "", None),
        (
            "profile = ['innolux-m270hge-l30-v1.0', 'innolux-m280hkj-l30']",
            &format!("supply = {{ gpio = 'S', volts = 5 }}\n{SELECT}"),
            Some("the board supplies 5 V"),
        ),
    ] {
        let text = format!("[[panel]]\nconnector = 'LVDS-99'\n{list}\n{keys}");
        match (checked(&text), refusal) {
            (Ok(_), None) => {}
            (Err(failure), Some(words)) if failure.message.contains(words) => {
                // The service still starts, as it did in the releases without this check.
                let document = Document::new("board.toml", text);
                parse_board(&document, Path::new(""), &Library::shipped()).unwrap();
            }
            (outcome, _) => panic!("{text}\n{:?}", outcome.err()),
        }
    }
}
