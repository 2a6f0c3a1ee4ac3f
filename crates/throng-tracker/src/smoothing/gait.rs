//! How people move between measurements, and the Rauch–Tung–Striebel smoother for that. A velocity
//! has a part that lasts and one that passes within about a second. Their sizes are fitted to the
//! recording by maximum likelihood.

use nalgebra::{Matrix2, Matrix3, Matrix6, Vector6};
use throng_floor::Vec2;

use super::parameters::SMOOTHING;
use crate::time::Time;
use crate::track::trace::FloorMeasurement;

/// The fit looks at so many measurements.
const FITTED: usize = 4000;

#[derive(Clone, Copy, Debug)]
pub struct Gait {
    /// In m²/s³.
    pub lasting: f64,
    /// In m²/s², and the seconds in which it falls to 1/e.
    pub passing: f64,
    pub seconds: f64,
}

/// The place, the lasting velocity and the passing one, each with x and y.
#[derive(Clone, Copy, Debug)]
pub struct GaitState {
    mean: Vector6<f64>,
    covariance: Matrix6<f64>,
}

/// A transition and its process noise.
type Step = (Matrix6<f64>, Matrix6<f64>);

impl GaitState {
    pub fn position(&self) -> Vec2 {
        self.mean.fixed_rows::<2>(0).into()
    }

    pub fn course(&self) -> Vec2 {
        self.mean.fixed_rows::<2>(2).into()
    }

    pub fn velocity(&self) -> Vec2 {
        self.course() + self.mean.fixed_rows::<2>(4)
    }

    pub fn position_covariance(&self) -> Matrix2<f64> {
        self.covariance.fixed_view::<2, 2>(0, 0).into()
    }

    /// The mean of both axes.
    pub fn course_variance(&self) -> f64 {
        (self.covariance.m33 + self.covariance.m44) / 2.0
    }

    /// With the process noise `noise_factor` times as large.
    pub fn after(&self, (transition, noise): &Step, noise_factor: f64) -> Self {
        let covariance =
            transition * self.covariance * transition.transpose() + noise * noise_factor;
        Self {
            mean: transition * self.mean,
            covariance,
        }
    }

    /// The Kalman update. Returns the measurement's log-likelihood.
    fn correct(&mut self, position: Vec2, error: Matrix2<f64>) -> Option<f64> {
        let (miss, spread) = (
            position - self.position(),
            self.position_covariance() + error,
        );
        let squared_mahalanobis = miss.dot(&(spread.try_inverse()? * miss));
        let with_position = self.covariance.fixed_columns::<2>(0).into_owned();
        let gain = with_position
            * (self.position_covariance()
                + error * (squared_mahalanobis / SMOOTHING.outlier).max(1.0))
            .try_inverse()?;
        self.mean += gain * miss;
        self.covariance -= gain * with_position.transpose();
        // Rounding would otherwise grow from one update to the next.
        self.covariance = (self.covariance + self.covariance.transpose()) / 2.0;
        Some(-(spread.determinant().ln() + squared_mahalanobis.min(SMOOTHING.outlier)) / 2.0)
    }
}

/// A moment on a path.
#[derive(Clone, Copy)]
pub struct Node {
    pub time: Time,
    /// A place with its covariance, if it was measured. A camera is far vaguer along its line of
    /// sight than across it.
    pub measurement: Option<(Vec2, Matrix2<f64>)>,
    /// The factor on the process noise since the node before.
    pub noise_factor: f64,
}

impl Node {
    pub fn at(time: Time, measurement: Option<(Vec2, Matrix2<f64>)>) -> Self {
        Self {
            time,
            measurement,
            noise_factor: 1.0,
        }
    }
}

pub fn measured(seen: &FloorMeasurement) -> Node {
    let factor = SMOOTHING.lasting_factor.powf(seen.lasting.into());
    Node::at(
        seen.time,
        Some((seen.position, seen.covariance.cast::<f64>() * factor)),
    )
}

impl Default for Gait {
    fn default() -> Self {
        Self {
            lasting: SMOOTHING.lasting_noise,
            passing: SMOOTHING.passing_variance,
            seconds: SMOOTHING.passing_seconds,
        }
    }
}

impl Gait {
    /// The transition and the process noise of an integrated Wiener and an integrated
    /// Ornstein–Uhlenbeck process.
    pub fn step(&self, dt: f64) -> Step {
        let (
            Self {
                lasting: q,
                passing: v,
                seconds: tau,
            },
            lost,
        ) = (*self, -(-dt / self.seconds).exp_m1());
        let position = q * dt.powi(3) / 3.0
            + (v * tau * tau * (2.0 * (dt / tau - lost) - lost * lost)).max(0.0);
        let (with_lasting, with_passing) = (q * dt * dt / 2.0, v * tau * lost * lost);
        let transition = Matrix3::new(1.0, dt, tau * lost, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0 - lost);
        let shared = Matrix3::new(
            0.0,
            with_lasting,
            with_passing,
            with_lasting,
            0.0,
            0.0,
            with_passing,
            0.0,
            0.0,
        );
        let own = Matrix3::from_diagonal(&[position, q * dt, v * lost * (2.0 - lost)].into());
        (on_both_axes(transition), on_both_axes(shared + own))
    }

    /// The Kalman filter, in whichever direction of time the nodes come. It reports each prediction
    /// and each correction, and returns the log-likelihood.
    fn filter(
        &self,
        nodes: impl Iterator<Item = Node> + Clone,
        mut report: impl FnMut(&GaitState, &GaitState),
    ) -> f64 {
        let start = nodes
            .clone()
            .find_map(|node| node.measurement)
            .map_or_else(Vec2::zeros, |it| it.0);
        let covariance = on_both_axes(Matrix3::from_diagonal(&[100.0, 1.0, self.passing].into()));
        let mut state = GaitState {
            mean: Vector6::new(start.x, start.y, 0.0, 0.0, 0.0, 0.0),
            covariance,
        };
        let (mut before, mut likelihood, mut step) = (None, 0.0, (0.0, self.step(0.0)));
        for Node {
            time,
            measurement,
            noise_factor,
        } in nodes
        {
            let dt = before
                .replace(time)
                .map_or(0.0, |before: Time| (time - before).abs());
            step = if dt == step.0 {
                step
            } else {
                (dt, self.step(dt))
            };
            let predicted = state.after(&step.1, noise_factor);
            state = predicted;
            likelihood += measurement
                .and_then(|(position, error)| state.correct(position, error))
                .unwrap_or(0.0);
            report(&predicted, &state);
        }
        likelihood
    }

    /// The state at the last of the nodes. If they come backward, so do its velocities.
    pub fn last_state(&self, nodes: impl Iterator<Item = Node> + Clone) -> Option<GaitState> {
        let mut last = None;
        self.filter(nodes, |_, state| last = Some(*state));
        last
    }

    /// The state at each node, given all of them.
    pub fn smooth(&self, nodes: &[Node]) -> Vec<GaitState> {
        let (mut predictions, mut states) = (
            Vec::with_capacity(nodes.len()),
            Vec::with_capacity(nodes.len()),
        );
        self.filter(nodes.iter().copied(), |predicted, state| {
            predictions.push(*predicted);
            states.push(*state);
        });
        for next in (1..nodes.len()).rev() {
            let (later, predicted, state) =
                (states[next], &predictions[next], &mut states[next - 1]);
            let Some(factors) = predicted.covariance.cholesky() else {
                continue;
            };
            let gain = factors
                .solve(&(self.step(nodes[next].time - nodes[next - 1].time).0 * state.covariance))
                .transpose();
            state.mean += gain * (later.mean - predicted.mean);
            state.covariance += gain * (later.covariance - predicted.covariance) * gain.transpose();
        }
        states
    }

    /// A pattern search from the present values, on the longest of some tracks.
    pub fn fit<'a>(&mut self, tracks: impl Iterator<Item = &'a [FloorMeasurement]>) {
        let mut tracks = Vec::from_iter(
            tracks
                .filter(|track| track.len() >= 8)
                .map(|track| &track[..track.len().min(FITTED / 30)]),
        );
        let every = tracks
            .iter()
            .map(|track| track.len())
            .sum::<usize>()
            .div_ceil(FITTED)
            .max(1);
        tracks = tracks.into_iter().step_by(every).collect();
        let start = Self::default();
        let posterior = |gait: &Self| {
            let apart = [
                gait.lasting / start.lasting,
                gait.passing / start.passing,
                (gait.seconds / start.seconds).powi(3),
            ];
            let likelihood: f64 = tracks
                .iter()
                .map(|track| gait.filter(track.iter().map(measured), |_, _| {}))
                .sum();
            likelihood - apart.iter().map(|ratio| ratio.ln().powi(2)).sum::<f64>()
        };
        let mut best = posterior(self);
        for (factor, part) in [2.0, 2.0, 1.4, 1.2]
            .into_iter()
            .flat_map(|factor| (0..3).map(move |part| (factor, part)))
        {
            for factor in [factor, 1.0 / factor] {
                let mut tried = *self;
                *[&mut tried.lasting, &mut tried.passing, &mut tried.seconds][part] *= factor;
                if let Some(better) =
                    Some(posterior(&tried)).filter(|&value| value > best && tried.seconds <= 2.0)
                {
                    (*self, best) = (tried, better);
                    break;
                }
            }
        }
    }
}

fn on_both_axes(one: Matrix3<f64>) -> Matrix6<f64> {
    one.kronecker(&Matrix2::identity())
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn the_fit_finds_the_gait_and_the_smoothers_variance_is_that_of_its_errors() {
        let (truth, mut random) = (
            Gait {
                lasting: 0.06,
                passing: 0.015,
                seconds: 0.6,
            },
            Xoshiro256PlusPlus::seed_from_u64(2),
        );
        let mut walk = |dt: f64| {
            let ((transition, noise), mut state) =
                (truth.step(dt), Vector6::new(0.0, 0.0, 1.0, 0.3, 0.0, 0.0));
            Vec::from_iter((0..100).map(|step| {
                state = transition * state
                    + noise.cholesky().unwrap().l()
                        * Vector6::from_fn(|_, _| random.sample(StandardNormal));
                let real: Vec2 = state.xy();
                let (position, covariance) = (
                    real + Vec2::from_fn(|_, _| random.sample(StandardNormal)) * 0.03,
                    Matrix2::identity() * 9e-4,
                );
                let time = Time::default() + f64::from(step) * dt;
                (
                    FloorMeasurement {
                        time,
                        position,
                        covariance,
                        sensor: 0,
                        id: None,
                        lasting: 0.0,
                        is_tracked: true,
                        existence: 1.0,
                    },
                    real,
                )
            }))
        };
        let (tracks, real): (Vec<Vec<_>>, Vec<Vec<_>>) = (0..40)
            .map(|it| walk([0.07, 0.3][it % 2]).into_iter().unzip())
            .unzip();
        let mut gait = Gait::default();
        gait.fit(tracks.iter().map(Vec::as_slice));
        assert!(
            (gait.lasting / truth.lasting).ln().abs() < 0.3
                && (gait.passing / truth.passing).ln().abs() < 0.6,
            "{gait:?}"
        );
        let mut squares = Vec::new();
        for (track, real) in tracks.iter().zip(real) {
            let hidden = |(index, seen): (usize, &FloorMeasurement)| {
                if index % 40 < 25 {
                    measured(seen)
                } else {
                    Node::at(seen.time, None)
                }
            };
            let states = gait.smooth(&Vec::from_iter(track.iter().enumerate().map(hidden)));
            squares.extend(states.iter().zip(real).map(|(state, real)| {
                (state.position() - real).norm_squared() / state.position_covariance().m11
            }));
        }
        assert!((squares.iter().sum::<f64>() / squares.len() as f64 - 2.0).abs() < 0.3);
    }

    #[test]
    fn two_cameras_that_each_misjudge_distance_give_the_place_where_their_bearings_cross() {
        for angle in [0.0, 0.6, 2.0] {
            let turn = nalgebra::Rotation2::new(angle);
            let seen = |frame: i32| {
                let sight = turn * [Vec2::x(), Vec2::y()][frame as usize % 2];
                let covariance = sight * sight.transpose() * 0.25 + Matrix2::identity() * 9e-4;
                Node::at(
                    Time::default() + f64::from(frame) * 0.07,
                    Some((sight * 0.4, covariance)),
                )
            };
            let states = Gait::default().smooth(&Vec::from_iter((0..40).map(seen)));
            assert!(
                states[20].position().norm() < 0.01,
                "{angle}: {}",
                states[20].position()
            );
        }
    }
}
