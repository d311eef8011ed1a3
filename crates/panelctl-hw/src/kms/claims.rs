//! The CRTCs and planes that this process's panels are about to use.
//!
//! A panel's commit is prepared long before it is made, and until then the kernel shows its CRTC and
//! its plane as free. On many controllers any primary plane fits any CRTC.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Claim {
    pub connector: u32,
    pub crtc: u32,
    /// `None` where the driver picks the plane.
    pub plane: Option<u32>,
}

#[derive(Debug, Default)]
pub struct Claims(Vec<Claim>);

impl Claims {
    /// Claims one of the ways that can drive a connector, and gives up its earlier claim.
    ///
    /// The way that it runs on now goes first, then the one that it claimed before, since that passed
    /// a test commit, and then the others in their order.
    pub fn take(&mut self, ways: &[Claim], running_on: Option<u32>) -> Option<Claim> {
        let connector = ways.first()?.connector;
        let earlier = self.0.iter().find(|it| it.connector == connector).copied();
        let is_running = |way: &Claim| Some(way.crtc) == running_on;
        let is_taken = |way: &Claim| {
            let mut others = self.0.iter().filter(|it| it.connector != connector);
            others.any(|it| it.crtc == way.crtc || (it.plane.is_some() && it.plane == way.plane))
        };
        let free = ways.iter().filter(|way| is_running(way) || !is_taken(way));
        let way = *free.min_by_key(|way| {
            let was_claimed = !is_running(way) && Some(**way) == earlier;
            (!is_running(way), !was_claimed)
        })?;
        self.0.retain(|claim| claim.connector != connector);
        self.0.push(way);
        Some(way)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// As on tidss: both primary planes fit both CRTCs.
    fn ways(connector: u32) -> Vec<Claim> {
        let pairs = [(10, 20), (10, 21), (11, 20), (11, 21)];
        let way = |(crtc, plane)| Claim {
            connector,
            crtc,
            plane: Some(plane),
        };
        pairs.map(way).into()
    }

    #[test]
    fn panels_that_are_prepared_together_share_no_crtc_and_no_plane() {
        let mut claims = Claims::default();
        assert_eq!(claims.take(&ways(1), None), Some(ways(1)[0]));
        assert_eq!(claims.take(&ways(2), None), Some(ways(2)[3]));
        assert_eq!(claims.take(&ways(3), None), None);
    }

    #[test]
    fn a_panel_keeps_the_crtc_that_took_its_mode() {
        let mut claims = Claims::default();
        let without_the_first_crtc = &ways(1)[2..];
        let tested = claims.take(without_the_first_crtc, None);
        assert_eq!(claims.take(&ways(1), None), tested);
        assert_eq!(claims.take(&ways(1), Some(10)), Some(ways(1)[0]));
    }
}
