//! Floor plans as GIS programs write them, and names as people do.

use serde_json::json;

use crate::support::scene::{REPLAY, Rect, Scene, wkt};
use crate::support::{Ran, Sandbox, assert_holds};

fn check(plan: impl ToString, more: &str) -> Ran {
    let sandbox = Sandbox::new();
    sandbox.write("plan", plan.to_string());
    sandbox.write(
        "site.toml",
        format!("name = \"hall\"\n[floor]\nwalkable = \"plan\"\n{more}"),
    );
    sandbox.run("check --config site.toml")
}

fn geojson(system: Option<&str>, boxes: &[Rect]) -> String {
    let feature = |&[left, bottom, right, top]: &Rect| {
        let ring = [
            [left, bottom],
            [right, bottom],
            [right, top],
            [left, top],
            [left, bottom],
        ];
        json!({"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates": [ring]}})
    };
    let system = system.map(|name| json!({"type": "name", "properties": {"name": name}}));
    json!({"type": "FeatureCollection", "crs": system, "features": Vec::from_iter(boxes.iter().map(feature))})
        .to_string()
}

const DEGREES: Rect = [5.4797, 51.443, 5.479_988, 51.443_09];
const SURVEYED: Rect = [610_000.0, 5_700_000.0, 610_020.0, 5_700_010.0];

#[test]
fn coordinates_that_are_not_metres_are_never_taken_for_them() {
    for (plan, unit) in [
        (
            geojson(Some("urn:ogc:def:crs:OGC:1.3:CRS84"), &[DEGREES]),
            "degrees",
        ),
        (geojson(Some("EPSG:4258"), &[DEGREES]), "degrees"),
        (geojson(None, &[DEGREES]), "degrees"),
        (wkt(DEGREES), "degrees"),
        (
            geojson(Some("urn:ogc:def:crs:EPSG::3857"), &[SURVEYED]),
            "Web Mercator",
        ),
        (
            geojson(Some("urn:ogc:def:crs:EPSG::2263"), &[SURVEYED]),
            "feet",
        ),
        (format!("SRID=6539;{}", wkt(SURVEYED)), "feet"),
    ] {
        let ran = check(plan, "");
        assert_eq!(ran.status, Some(2));
        assert_holds(&ran.stderr, unit);
    }
    for system in [
        None,
        Some("urn:ogc:def:crs:EPSG::25832"),
        Some("EPSG:27700"),
        Some("EPSG:6538"),
    ] {
        assert_eq!(
            check(geojson(system, &[SURVEYED]), "").numbers("floor ")[0],
            200.0
        );
    }
}

#[test]
fn every_shape_of_a_file_is_used_or_named() {
    let (west, east) = (wkt([0.0, 0.0, 20.0, 10.0]), wkt([20.0, 0.0, 40.0, 10.0]));
    for plan in [
        format!("{west}\n{east}\n"),
        format!("{west}, {east}"),
        format!("\"{west}\"\n\"{east}\""),
    ] {
        assert_eq!(check(plan, "").numbers("floor ")[0], 400.0);
    }
    assert_holds(
        &check(format!("{west}\nPOLYGON ((0 0, 1"), "").stderr,
        "is not valid WKT after shape 1",
    );
    assert_holds(
        &check(format!("{west}\nPOINT (1 1)"), "").stderr,
        "must be a POLYGON",
    );
    let pillar = check(
        geojson(None, &[[0.0, 0.0, 20.0, 10.0], [4.0, 4.0, 5.0, 5.0]]),
        "",
    );
    assert_holds(&pillar.stderr, "shape 2 of the floor lies within another");
}

#[test]
fn obstacles_may_touch_the_wall_or_each_other() {
    for (holes, square_metres) in [
        (
            "(9 0, 11 0, 11 2.5, 9 2.5, 9 0), (9 6, 9 3.5, 11 3.5, 11 6, 9 6)",
            110.0,
        ),
        ("(9 -1, 11 -1, 11 2, 9 2, 9 -1)", 116.0),
        (
            "(2 2, 4 2, 4 4, 2 4, 2 2), (3 2, 5 2, 5 4, 3 4, 3 2)",
            114.0,
        ),
    ] {
        assert_eq!(
            check(
                format!("POLYGON ((0 0, 20 0, 20 6, 0 6, 0 0), {holes})"),
                ""
            )
            .numbers("floor ")[0],
            square_metres
        );
    }
    assert_holds(
        &check(
            "POLYGON ((0 0, 20 0, 20 6, 0 6, 0 0), (30 0, 31 0, 31 1, 30 0))",
            "",
        )
        .stderr,
        "hole 1 lies outside",
    );
}

#[test]
fn a_line_may_come_in_parts_that_join() {
    let with_line = |parts: &str| {
        check(
            wkt([0.0, 0.0, 20.0, 6.0]),
            &format!("[[lines]]\nname = \"l\"\npath = \"MULTILINESTRING ({parts})\""),
        )
    };
    assert_eq!(
        ["(5 0, 5 6)", "(5 0, 5 3), (5 3, 6 6)"].map(|parts| with_line(parts).status),
        [Some(0); 2]
    );
    assert_holds(
        &with_line("(5 0, 5 2), (5 4, 5 6)").stderr,
        "2 parts that do not join",
    );
}

#[test]
fn a_name_may_be_in_any_script_and_its_pictures_stay_valid() {
    let mut scene = Scene::corridor(&[(0.0, 20.0)]).with_path(&[[0.0, 1.0, 3.0], [3.0, 5.0, 3.0]]);
    scene.site = scene
        .site
        .replace("id = \"a\"", "id = \"a\\u0001<&]]>\"")
        .replace("\"west\"", "\"w\\u0008\\uffff\"");
    for name in [
        "मुंबई~सेंट्रल",
        "สถานีกรุงเทพ",
        "ایستگاه\u{200c}ها",
        "新宿駅・西口",
    ] {
        let sandbox = scene.stage(&scene.frames(3.0));
        sandbox.ok(&format!("{REPLAY} --set name={name}"));
        assert!(
            sandbox
                .path(&format!("out/estimates/site={}", name.replace('~', " ")))
                .is_dir()
        );
        let draw = |file: &str| {
            sandbox
                .ok(&format!(
                    "check --config site.toml --set name={name} --picture {file}"
                ))
                .stderr
        };
        assert_holds(&draw("plan.png"), "the built-in font lacks letters");
        assert_eq!(draw("plan.svg"), "");
        let picture = sandbox.read("plan.svg");
        assert!(
            roxmltree::Document::parse(&picture)
                .unwrap()
                .descendants()
                .any(|node| node.text().is_some_and(|text| text.contains(&name[..6])))
        );
    }
    Sandbox::new().fails(
        "replay --out out - --set name=a\u{202e}b",
        2,
        "cannot name a folder",
    );
}
