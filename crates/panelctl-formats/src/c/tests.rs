use super::*;

fn code(text: &str) -> String {
    preprocess(text, None).unwrap().code
}

fn number(value: &Value) -> Option<i64> {
    evaluate(value.expression()?)
}

#[test]
fn expressions_follow_c() {
    for (text, value) in [
        ("1 + 2 * 3 - 010", Some(-1)),
        ("(1 << 4 | 0x3UL) == 19 ? -7 / 2 : 0", Some(-3)),
        ("BIT(3) | DRM_MODE_FLAG_NHSYNC", Some(10)),
        ("KHZ2PICOS(40000)", Some(25_000)),
        ("1 / 0", None),
        ("UNKNOWN + 1", None),
        ("1 2", None),
    ] {
        assert_eq!(evaluate(text), value, "{text}");
    }
}

#[test]
fn macros_take_arguments_paste_and_quote() {
    let text = "#define W 800\n#define ADD(a, b) (a + b)\n#define M(n, ...) n ## _mode #n __VA_ARGS__\n\
                ADD(W,\n ADD(1, 2)) \"W\" M(W, 1, 2)\n#undef W\n#define W W+1\nW ADD";
    assert_eq!(
        code(text),
        "(800 + (1 + 2))\n \"W\" W_mode\"W\" 1, 2\nW+1 ADD\n"
    );
}

#[test]
fn an_unknown_condition_is_noted_and_a_guard_is_not() {
    let text = "#ifndef G\n#define G\n#if defined(G) && !defined BIG\na\n#else\nb\n#endif\n#endif";
    let source = preprocess(text, None).unwrap();
    assert_eq!(source.code, "a\n");
    assert_eq!(source.notes.len(), 1, "{:?}", source.notes);
    assert_eq!(source.locate(0), "line 4");
}

#[test]
fn runaway_macros_are_refused() {
    let mut text = format!("#define A0 {}\n", "\u{10000}".repeat(10_000));
    for level in 1..40 {
        text += &format!("#define A{level} A{0} A{0}\n", level - 1);
    }
    let why = preprocess(&(text + "A39"), None).err().unwrap();
    assert!(why.contains("expand too far"), "{why}");
}

#[test]
fn initialisers_give_their_fields() {
    let found = definitions(&code(
        "static int f(void) { return a.b == 1; }
         static const struct desc one[2] __initdata = { [0] = { .name = \"a, {b}\" }, { 1, F(2, 3) } };
         struct desc two = { .size = { .width = 3 * 4, }, .delay.on = 5, .modes = &one,
                             .inner = &(const struct mode){ .clock = 9 } };",
    ))
    .unwrap();
    assert_eq!((&*found[0].type_name, &*found[0].name), ("desc", "one"));
    let elements = found[0].value.items();
    assert_eq!(
        elements[0].value.get("name").unwrap().string(),
        Some("a, {b}")
    );
    assert_eq!(elements[1].value.items().len(), 2);
    let field = |path| found[1].value.get(path).unwrap();
    assert_eq!(number(field("size.width")), Some(12));
    assert_eq!(number(field("delay.on")), Some(5));
    assert_eq!(number(field("inner.clock")), Some(9));
    assert_eq!(field("modes").reference(), Some("one"));
}

#[test]
fn a_stray_word_hides_no_field() {
    let found = definitions("m = {\n 2 .a = 1\n .b = 2,\n ...\n .c = 3 };").unwrap();
    let fields = ["a", "b", "c"].map(|name| number(found[0].value.get(name).unwrap()));
    assert_eq!(fields, [1, 2, 3].map(Some));
}

#[test]
fn fields_read_without_their_first_line() {
    let found = definitions("mine is:\n\t.clock = 9000,\n\t.hdisplay = 480").unwrap();
    assert_eq!(number(found[0].value.get("hdisplay").unwrap()), Some(480));
}
