//! The lattice, held to Chinelli's thesis.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use throng::model::lattice::{Cell, Lattice, Smoothing, State, Tensor, Walk, moves_along};
use throng::{Grid, Vec2};

use crate::support::{Sandbox, assert_holds, assert_near, crowds};

fn lattice(columns: usize, rows: usize) -> Lattice {
    Lattice::new(
        Grid {
            origin: Vec2::zeros(),
            cell: 1.0,
            columns,
            rows,
        },
        1.0,
    )
    .unwrap()
}

fn path(cells: &[(u16, u16)]) -> Vec<Cell> {
    cells.iter().map(|&(x, y)| Cell(x, y)).collect()
}

#[test]
fn table_2_1() {
    let cells = path(&[
        (5, 1),
        (4, 1),
        (4, 2),
        (3, 2),
        (3, 3),
        (4, 4),
        (4, 5),
        (4, 6),
        (4, 7),
        (4, 8),
        (3, 9),
        (3, 9),
    ]);
    let (k, h): (Vec<_>, Vec<_>) = moves_along(&cells)
        .iter()
        .map(|(state, step)| (step.index(), state.back.index()))
        .unzip();
    assert_eq!(k, [3, 2, 3, 2, 5, 2, 2, 2, 2, 6, 0]);
    assert_eq!(h, [0, 1, 4, 1, 4, 7, 4, 4, 4, 4, 8]);
}

#[test]
fn two_crossing_paths_are_told_apart_only_with_h() {
    let mut lattice = lattice(5, 5);
    let paths = [
        path(&[(0, 0), (1, 1), (2, 2), (3, 3), (4, 4)]),
        path(&[(4, 0), (3, 1), (2, 2), (1, 3), (0, 4)]),
    ];
    paths.iter().for_each(|path| lattice.learn_path(path));
    let at_crossing = |tensor| {
        paths
            .each_ref()
            .map(|path| moves_along(path)[2])
            .map(|(state, step)| {
                lattice.probabilities(tensor, state, Smoothing::None)[step.index()]
            })
    };
    assert_eq!(
        Tensor::ALL.map(at_crossing),
        [[0.5, 0.5], [1.0, 1.0], [0.5, 0.5], [1.0, 1.0]]
    );
}

#[test]
fn the_six_by_three_example() {
    let mut lattice = lattice(6, 3);
    let along = |rows: [u16; 6]| (0..).zip(rows).map(|(x, y)| Cell(x, y)).collect::<Vec<_>>();
    let paths = [
        (along([2, 2, 2, 2, 2, 2]), 9),
        (along([2, 2, 2, 2, 1, 1]), 21),
        (along([2, 2, 2, 1, 1, 1]), 70),
        (along([1; 6]), 100),
    ];
    paths
        .iter()
        .for_each(|(path, times)| (0..*times).for_each(|_| lattice.learn_path(path)));
    for (path, times) in &paths {
        assert_near(
            lattice.path_probability(Tensor::D2Q9, path, Smoothing::None),
            f64::from(*times) / 100.0,
            1e-12,
        );
    }
    assert_eq!(
        lattice
            .most_probable_path(Tensor::D2Q9, Smoothing::None, Cell(0, 2), |cell| cell.0
                == 5)
            .unwrap(),
        paths[2].0
    );
    let drawn = lattice
        .simulate(Tensor::D2Q9, Smoothing::None, None, 4000, 1)
        .unwrap();
    paths.iter().for_each(|(path, times)| {
        assert_near(
            drawn.iter().filter(|drawn| *drawn == path).count() as f64 / 20.0,
            f64::from(*times),
            6.0,
        )
    });
}

#[test]
fn age_tells_the_way_in_from_the_way_out() {
    let (mut lattice, there_and_back) = (
        lattice(3, 1),
        path(&[(0, 0), (1, 0), (2, 0), (1, 0), (0, 0)]),
    );
    lattice.learn_path(&there_and_back);
    assert_eq!(
        [Tensor::D2Q9, Tensor::TD2Q9].map(|tensor| lattice.path_probability(
            tensor,
            &there_and_back,
            Smoothing::None
        )),
        [0.25, 1.0]
    );
}

#[test]
fn a_long_move_is_filled_in_and_a_gap_is_not() {
    let track = [(0.0, 0.5), (1.0, 3.5), (9.0, 6.5), (10.0, 7.5)]
        .map(|(time, x)| (time, Vec2::new(x, 0.5)));
    assert_eq!(
        lattice(9, 1)
            .snap(&track)
            .iter()
            .map(|(state, _)| state.cell.0)
            .collect::<Vec<_>>(),
        [0, 1, 2, 6]
    );
}

#[test]
fn thin_counts_back_off_and_a_rebuilt_hall_is_relearned() {
    let (mut lattice, old, new) = (
        lattice(3, 3),
        path(&[(1, 1), (2, 1)]),
        path(&[(1, 1), (1, 2)]),
    );
    (0..100).for_each(|_| lattice.learn_path(&old));
    let unseen = State {
        age: 7,
        ..State::start(Cell(1, 1))
    };
    assert_eq!(
        lattice.probabilities(Tensor::TD2Q9Q9, unseen, Smoothing::None),
        [0.0; 9]
    );
    let backed_off = lattice.probabilities(Tensor::TD2Q9Q9, unseen, Smoothing::BackOff);
    assert!(
        backed_off[1] > 0.9
            && backed_off[2] > 0.0
            && (backed_off.iter().sum::<f64>() - 1.0).abs() < 1e-12
    );
    (0..5).for_each(|_| lattice.forget_half());
    (0..27).for_each(|_| lattice.learn_path(&new));
    assert_near(
        lattice.path_probability(Tensor::D2Q9, &new, Smoothing::None),
        0.9,
        1e-12,
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn counting_one_observation_at_a_time_gives_the_same_tensors(paths in prop::collection::vec(prop::collection::vec((0..5_u16, 0..5_u16), 12), 1..6)) {
        let (mut at_once, mut bit_by_bit, mut walks) = (lattice(5, 5), lattice(5, 5), vec![Walk::default(); paths.len()]);
        let paths: Vec<_> = paths.iter().map(|cells| path(cells)).collect();
        paths.iter().for_each(|path| at_once.learn_path(path));
        for second in 0..12 {
            for (path, walk) in paths.iter().zip(&mut walks) {
                bit_by_bit.follow(walk, second as f64, at_once.centre(path[second]));
            }
        }
        for (tensor, (state, _)) in paths.iter().flat_map(|path| moves_along(path)).flat_map(|step| Tensor::ALL.map(|tensor| (tensor, step))) {
            prop_assert_eq!(at_once.probabilities(tensor, state, Smoothing::None), bit_by_bit.probabilities(tensor, state, Smoothing::None));
        }
    }
}

#[test]
fn the_commands_learn_and_answer() {
    let sandbox = Sandbox::with_station(120);
    let moves = sandbox
        .ok("lattice learn --config station.toml --out hall.bin truth.csv")
        .numbers("moves")[0];
    sandbox.ok("lattice export hall.bin --tensor d2q9 --out hall.parquet");
    assert_eq!(
        sandbox
            .table("hall.parquet")
            .iter()
            .map(|row| row.number("count"))
            .sum::<f64>(),
        moves
    );

    let drawn = crowds::points(
        &sandbox
            .ok("lattice simulate hall.bin --walkers 20 --from 4,18,10,20")
            .stdout,
    );
    assert!(
        drawn
            .iter()
            .filter(|point| point.0 == 0.0)
            .map(|point| point.2.y > 18.0)
            .eq([true; 20])
            && drawn.len() > 200
    );
    let best = crowds::points(
        &sandbox
            .ok("lattice path hall.bin --from 6.5,19 --to 0,6,1.5,11")
            .stdout,
    );
    let spelled: Vec<String> = best
        .iter()
        .map(|point| format!("{},{}", point.2.x, point.2.y))
        .collect();
    let logarithm = |points: &[String]| {
        sandbox
            .ok(&format!(
                "lattice probability hall.bin --path {}",
                points.join("~")
            ))
            .numbers("logarithm")[0]
    };
    assert!(
        best.last().unwrap().2.x < 1.5
            && logarithm(&spelled) > logarithm(&spelled.iter().rev().cloned().collect::<Vec<_>>())
    );

    let zigzag: String = (0..30)
        .map(|step| {
            format!(
                "{},odd,{},{}\n",
                f64::from(step) * 0.4,
                6 + step % 2,
                18.0 - f64::from(step % 3)
            )
        })
        .collect();
    sandbox.write("both.csv", sandbox.read("truth.csv") + &zigzag);
    let scores = sandbox.ok("lattice score hall.bin both.csv").stdout;
    let surprise = |line: &&str| line.rsplit(',').next().unwrap().parse::<f64>().unwrap();
    assert_holds(
        scores
            .lines()
            .skip(1)
            .max_by(|a, b| surprise(a).total_cmp(&surprise(b)))
            .unwrap(),
        "odd",
    );
    let ran = sandbox.ok("lattice compare truth.csv");
    assert!(
        ran.numbers("D2Q9Q9 ")[0] > ran.numbers("D2Q9 ")[0],
        "{}",
        ran.stdout
    );

    sandbox.write(
        "scenario.toml",
        "name = \"x\"\nseconds = 20\nmodel = \"lattice\"\nlattice.file = \"hall.bin\"\n[[walkers]]\ncount = 5",
    );
    sandbox.ok("simulate scenario.toml --out drawn.csv");
    sandbox.ok("replay --out out drawn.csv");
    let bounded = sandbox.ok("lattice learn --out small.bin truth.csv --set lattice.max_rows=5000");
    assert!(
        ["D2Q9 ", "D2Q9Q9 ", "TD2Q9 ", "TD2Q9Q9 "]
            .iter()
            .map(|tensor| bounded.numbers(tensor)[0])
            .sum::<f64>()
            <= 5000.0
    );

    sandbox.fails(
        "lattice simulate hall.bin --from 18,9,19,10",
        2,
        "no observed track starts within 18..19 by 9..10 m",
    );
    sandbox.fails(
        "lattice path hall.bin --from 6.5,19 --to 19,9.5",
        2,
        "no observed moves lead from",
    );
    sandbox.fails(
        "lattice probability hall.bin --path 90,0",
        2,
        "(90, 0) lies outside the lattice",
    );
    sandbox.fails(
        "lattice info truth.csv",
        2,
        "truth.csv is not a throng lattice",
    );
    lattice(2, 2).save(&sandbox.path("empty.bin")).unwrap();
    sandbox.fails("lattice simulate empty.bin", 2, "the lattice is empty");
}
