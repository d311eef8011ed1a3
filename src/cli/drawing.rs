//! The SVG of a timing diagram: rows of signals, and dimension lines in lanes under them.

/// Where the signals start, after their names.
pub const LEFT: usize = 100;
pub const ROW_HEIGHT: usize = 44;
/// From a signal's low level to its high one.
pub const SWING: usize = 26;
/// The width of a rail's ramp.
pub const RAMP: usize = 10;
pub const LANE_HEIGHT: usize = 40;
const LINE_HEIGHT: usize = 18;

const STYLE: &str = "text{font:13px sans-serif;fill:#222}.title{font-size:16px;font-weight:bold}\
    .head{font-weight:bold}.faint{font-size:12px;fill:#666}.mid{text-anchor:middle}\
    .wave{fill:none;stroke:#222;stroke-width:1.6}.guide{stroke:#aaa;stroke-dasharray:3 3}\
    path.good{stroke:#17692f;fill:none}text.good{fill:#17692f}path.bad{stroke:#c01818;fill:none}text.bad{fill:#c01818}";

pub struct Drawing {
    body: String,
    /// The top of what comes next.
    pub y: usize,
    pub width: usize,
}

/// No font is at hand, so this is an estimate.
pub fn text_width(text: &str) -> usize {
    7 * text.chars().count()
}

impl Drawing {
    pub fn new() -> Self {
        Self {
            body: String::new(),
            y: 10,
            width: 0,
        }
    }

    pub fn text(&mut self, x: usize, y: usize, class: &str, text: &str) {
        let escaped = text
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;");
        self.body += &format!("<text x=\"{x}\" y=\"{y}\" class=\"{class}\">{escaped}</text>\n");
    }

    pub fn path(&mut self, class: &str, data: String) {
        self.body += &format!("<path class=\"{class}\" d=\"{data}\"/>\n");
    }

    /// Under all that has been drawn.
    pub fn path_behind(&mut self, class: &str, data: String) {
        let above = std::mem::take(&mut self.body);
        self.path(class, data);
        self.body += &above;
    }

    pub fn line_of_text(&mut self, class: &str, text: &str) {
        self.y += LINE_HEIGHT;
        self.text(16, self.y, class, text);
        let width = match class {
            "title" => text_width(text) * 10 / 7,
            _ => text_width(text),
        };
        self.width = self.width.max(32 + width);
    }

    /// With no start it comes in from the left edge, and has no head there.
    pub fn arrow(&mut self, class: &str, start: Option<usize>, end: usize, y: usize) {
        let (from, head) = start.map_or((LEFT, ""), |x| (x, "m6 -3l-6 3l6 3m-6 -3"));
        self.path(class, format!("M{from} {y}{head}H{end}m-6 -3l6 3l-6 3"));
    }

    /// `more_style` is CSS for the caller's own classes.
    pub fn finish(self, more_style: &str) -> String {
        let Self { body, y, width } = self;
        let height = y + 16;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\">\n\
             <style>{STYLE}{more_style}</style>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{body}</svg>\n"
        )
    }
}

/// How far to the right each lane is taken.
#[derive(Default)]
pub struct Lanes(Vec<usize>);

impl Lanes {
    /// The first lane that is free from `start` on.
    pub fn take(&mut self, start: usize, end: usize) -> usize {
        let free = self.0.iter().position(|taken_to| *taken_to <= start);
        let lane = free.unwrap_or(self.0.len());
        self.0.resize(self.0.len().max(lane + 1), 0);
        self.0[lane] = end;
        lane
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }
}
