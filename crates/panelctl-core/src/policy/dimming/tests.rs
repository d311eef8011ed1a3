use super::*;

fn scale(steps: u32) -> Scale {
    Scale {
        steps,
        is_perceptual: false,
        least_share: 0.0,
    }
}

fn resolve(scale: Scale, typed: &str, present: f64) -> Result<f64, String> {
    scale.resolve(typed.parse()?, present, Some(300.0))
}

#[test]
fn every_percent_and_every_step_is_brighter_than_the_last() {
    for scale in [
        scale(100),
        scale(255),
        scale(4095),
        Scale {
            least_share: 0.1,
            ..scale(4095)
        },
    ] {
        assert!(
            (0..100).all(|percent| scale.step(percent.into()) < scale.step((percent + 1).into()))
        );
        assert!((0..scale.steps).all(|step| scale.share(step) < scale.share(step + 1)));
        assert!((0..=scale.steps).all(|step| scale.step(scale.percent(step)) == step));
    }
}

#[test]
fn half_looks_half_as_bright_unless_the_kernel_has_a_curve_already() {
    assert!((0.18..0.20).contains(&scale(4095).share(scale(4095).step(50.0))));
    assert_eq!(
        Scale {
            is_perceptual: true,
            ..scale(1000)
        }
        .step(50.0),
        500
    );
}

#[test]
fn a_small_change_moves_a_coarse_device() {
    let coarse = scale(7);
    assert_eq!(coarse.step(resolve(coarse, "+1%", 43.0).unwrap()), 4);
    assert_eq!(coarse.step(resolve(coarse, "1%-", 43.0).unwrap()), 2);
    assert_eq!(resolve(coarse, "+10%", 100.0), Ok(100.0));
    assert_eq!(resolve(coarse, "-10 %", 0.0), Ok(0.0));
}

#[test]
fn nits_are_linear_and_have_a_limit() {
    let fine = scale(4095);
    assert!((fine.share(fine.step(resolve(fine, "150 Nits", 0.0).unwrap())) - 0.5).abs() < 0.001);
    assert!(
        resolve(fine, "301nits", 0.0)
            .unwrap_err()
            .contains("300 nits")
    );
    assert!(
        resolve(fine, "4,5%", 0.0)
            .unwrap_err()
            .contains("decimal comma")
    );
}
