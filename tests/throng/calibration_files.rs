//! Calibration files as OpenCV and ROS write them.

use throng::Vec2;

use crate::support::cameras::{Camera, room};
use crate::support::{Ran, Sandbox, assert_holds};

const MATRIX: &str = "[900, 0, 960, 0, 900, 540, 0, 0, 1]";
const PLACE: Vec2 = Vec2::new(7.0, 2.0);

fn camera() -> Camera {
    Camera::looking([-1.0, -1.0, 3.5], [5.0, 4.0])
}

fn pose() -> String {
    format!(
        "camera.rvec = {:?}\ncamera.tvec = {:?}\n",
        camera().rvec(),
        camera().tvec()
    )
}

fn marks() -> String {
    let mark = |[x, y]: [f64; 2]| {
        let pixel = camera().pixel(Vec2::new(x, y), 0.0);
        [pixel.x, pixel.y, x, y]
    };
    format!(
        "calibration.points = {:?}\n",
        [[3.0, 1.0], [9.0, 2.0], [8.0, 7.0], [2.0, 6.0]].map(mark)
    )
}

fn yaml(more: &str) -> String {
    format!(
        "%YAML:1.0\n---\nimage_width: 1920\nimage_height: 1080\ncamera_matrix: !!opencv-matrix\n  rows: 3\n  cols: 3\n  dt: d\n  data: {MATRIX}\n{more}"
    )
}

fn camera_info(more: &str) -> String {
    format!(
        "height: 1080\nwidth: 1920\ndistortion_model: plumb_bob\nd: [0, 0, 0, 0, 0]\nk: {MATRIX}\nr: [1, 0, 0, 0, 1, 0, 0, 0, 1]\np: [900, 0, 960, 0, 0, 900, 540, 0, 0, 0, 1, 0]\n{more}---\n"
    )
}

fn convert(file: &str, keys: &str, pixel: Vec2) -> Ran {
    let sandbox = Sandbox::new();
    sandbox.write("lens", file);
    sandbox.write("site.toml", room([format!("camera.file = 'lens'\n{keys}")]));
    sandbox.write(
        "log.jsonl",
        serde_json::json!({"sensor": "cam-0", "time": 1, "image": true, "tracks": [{"x": pixel.x, "y": pixel.y}]})
            .to_string()
            + "\n",
    );
    sandbox.run("convert --config site.toml log.jsonl")
}

#[test]
fn each_form_puts_a_pixel_at_its_place() {
    let pixel = camera().pixel(PLACE, 0.0);
    let centre = Vec2::new(960.0, 540.0);
    let through_a_fisheye =
        centre + (pixel - centre).normalize() * 900.0 * ((pixel - centre).norm() / 900.0).atan();
    let views = "rvecs: [0.1, 0.2, 0.3, 0.1, 0.2, 0.3, 0.1, 0.2, 0.3]\ntvecs: [0, 0, 1, 0, 0, 1, 0, 0, 1]\n";
    let json = format!(
        "{{\n\"note\": \"a \\\" // b\" // flags: \"k3\n, /* several\nlines */ \"image_size\": [1920, 1080], \"camera_matrix\": {{\"data\": {MATRIX}}}}}"
    );
    let xml = "<opencv_storage><image_size><_>1920</_><!-- wide --><_>1080</_></image_size><K><data>900. 0. 960. 0. 900. 540. 0. 0. 1.</data></K></opencv_storage>";
    let region = "binning_x: 2\nbinning_y: 2\nroi:\n  x_offset: 200\n  y_offset: 100\n  height: 900\n  width: 1600\n";
    let cases = [
        (yaml("fisheye_model: true\n"), pose(), through_a_fisheye),
        (yaml("fisheye_model: false\n"), pose(), pixel),
        (
            yaml(""),
            pose() + "camera.size = [1280, 720]",
            pixel * 2.0 / 3.0,
        ),
        (yaml(views), marks(), pixel),
        (yaml(views), pose(), pixel),
        (json, pose(), pixel),
        (xml.into(), pose(), pixel),
        (camera_info(""), marks(), pixel),
        (
            camera_info(region),
            pose(),
            (pixel - Vec2::new(200.0, 100.0)) / 2.0,
        ),
    ];
    for (file, keys, pixel) in cases {
        let ran = convert(&file, &keys, pixel);
        let fields = Vec::from_iter(
            ran.stdout
                .lines()
                .nth(1)
                .unwrap_or_else(|| panic!("{file}\n{}", ran.stderr))
                .split(','),
        );
        assert!(
            (Vec2::new(fields[3].parse().unwrap(), fields[4].parse().unwrap()) - PLACE).norm()
                < 0.002,
            "{file}\n{fields:?}"
        );
    }
}

#[test]
fn what_is_not_understood_is_refused_by_name() {
    let cases = [
        (
            yaml("distortion_model: double_sphere\n"),
            pose(),
            "\"double_sphere\"",
        ),
        (yaml("xi: 1.2\n"), pose(), "omnidir"),
        (yaml(&format!("R2: {MATRIX}\n")), pose(), "stereo pair"),
        (
            yaml("").replace(
                MATRIX,
                "!!binary |\n    MWQgICAgICAgICAgICAgICAgICAgICAgAAAAAAAA",
            ),
            pose(),
            "base64",
        ),
        (
            camera_info("").replace("[900, 0, 960, 0, 900", "[0, 0, 0, 0, 0"),
            pose(),
            "not calibrated",
        ),
        (
            yaml(""),
            pose() + "camera.size = [640, 480]",
            "1920 by 1080",
        ),
        (camera_info(""), String::new(), "needs exactly one of"),
    ];
    for (file, keys, cause) in cases {
        let ran = convert(&file, &keys, Vec2::new(300.0, 300.0));
        assert_eq!(ran.status, Some(2), "{file}");
        assert_holds(&ran.stderr, cause);
    }
}
