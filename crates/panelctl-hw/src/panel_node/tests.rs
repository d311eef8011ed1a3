use super::*;

/// A tree laid out as the kernel shows it.
struct Board {
    root: tempfile::TempDir,
    phandles: u32,
}

impl Board {
    fn new() -> Self {
        Self {
            root: tempfile::tempdir().unwrap(),
            phandles: 0,
        }
    }

    fn set(&self, node: &str, property: &str, value: &[u8]) {
        let folder = self.root.path().join(node);
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join(property), value).unwrap();
    }

    /// A panel node whose port is wired to the port `source`.
    fn panel(&mut self, node: &str, source: &str) {
        self.set(node, "compatible", b"maker,model\0");
        self.wire(&format!("{node}/port"), source);
    }

    fn wire(&mut self, one: &str, other: &str) {
        let (first, second) = (self.phandles + 1, self.phandles + 2);
        self.phandles = second;
        for (port, own, remote) in [(one, first, second), (other, second, first)] {
            let endpoint = format!("{port}/endpoint");
            self.set(&endpoint, "phandle", &own.to_be_bytes());
            self.set(&endpoint, "remote-endpoint", &remote.to_be_bytes());
        }
    }

    /// The panel of the first of `connectors`, which are written `card0-LVDS-1`.
    fn panel_of(&self, card_node: Option<&str>, connectors: &[&str]) -> Option<String> {
        let place = |connector: &&str| {
            let (card, name) = connector.split_once('-').unwrap();
            Place {
                card: card.into(),
                name: name.into(),
            }
        };
        let all: Vec<_> = connectors.iter().map(place).collect();
        let card_node = card_node.map(|node| self.root.path().join(node));
        find(self.root.path(), card_node.as_deref(), &all[0], &all).map(|node| file_name(&node))
    }
}

#[test]
fn the_only_panel_belongs_to_the_only_built_in_connector() {
    let mut board = Board::new();
    board.panel("panel", "soc/bridge@2c/ports/port@1");
    board.set("", "compatible", b"maker,board\0");
    board.set("backlight", "compatible", b"pwm-backlight\0");
    board.set("panel-supply", "compatible", b"regulator-fixed\0");
    board.panel("panel-spare", "soc/bridge@2d/ports/port@1");
    board.set("panel-spare", "status", b"disabled\0");
    let found = board.panel_of(None, &["card0-LVDS-1", "card0-HDMI-A-1"]);
    assert_eq!(found.as_deref(), Some("panel"));
    assert_eq!(
        board.panel_of(None, &["card0-HDMI-A-1", "card0-LVDS-1"]),
        None
    );
}

#[test]
fn each_card_gets_the_panel_that_it_is_wired_to() {
    let mut board = Board::new();
    for side in ["a", "b"] {
        let bridge = format!("soc/i2c@0/bridge-{side}/ports");
        board.wire(
            &format!("soc/lcdif@{side}/port"),
            &format!("{bridge}/port@0"),
        );
        board.panel(&format!("panel-{side}"), &format!("{bridge}/port@1"));
    }
    let found = board.panel_of(Some("soc/lcdif@b"), &["card1-LVDS-2", "card0-LVDS-1"]);
    assert_eq!(found.as_deref(), Some("panel-b"));
}

#[test]
fn two_panels_of_one_card_are_told_apart_by_their_links_or_not_at_all() {
    let mut board = Board::new();
    board.panel("panel-a", "soc/ldb/lvds-channel@0/port@4");
    board.set("soc/dsi@0/panel@0", "compatible", b"maker,model\0");
    let found = board.panel_of(None, &["card0-DSI-1", "card0-LVDS-1"]);
    assert_eq!(found.as_deref(), Some("panel@0"));
    let found = board.panel_of(None, &["card0-LVDS-1", "card0-DSI-1"]);
    assert_eq!(found.as_deref(), Some("panel-a"));

    assert_eq!(
        board.panel_of(None, &["card0-LVDS-1", "card0-LVDS-2"]),
        None
    );
    board.panel("panel-b", "soc/ldb/lvds-channel@1/port@4");
    assert_eq!(board.panel_of(None, &["card0-LVDS-1"]), None);
}
