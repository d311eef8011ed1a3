use super::*;

fn checked(text: &str) -> Result<Vec<Setup>> {
    parse(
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
        ("idle = { off_after_s = 1e300 }", ["in seconds", "try:"]),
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
