//! The columns of each table, for its reader and its writer.

/// The columns that a table must have.
#[derive(Debug)]
pub(crate) struct Layout {
    /// The header as it is written.
    pub header: &'static str,
    /// Whether a file may leave the header out, and then has exactly these columns in this order.
    pub header_is_optional: bool,
    /// Columns that a header may add. They are numbered after the others.
    pub optional: &'static [&'static str],
    /// Whether `x`, `y` and `z` will do, as the file's name has told the sensor.
    pub has_bare_axes: bool,
}

pub(crate) const TRACKS: Layout = Layout {
    optional: &["object", "cov_uu", "cov_uv", "cov_vv", "renewed"],
    ..Layout::headed("t,id,u,v")
};
/// As a tracker's output is written.
pub(crate) const TRACKED_HEADER: &str = "t,id,u,v,cov_uu,cov_uv,cov_vv,renewed";
pub(crate) const OBJECTS: Layout = Layout::headed("id,object");
pub(crate) const TWIST: Layout = Layout::headed("t,vx,vy,vz,wx,wy,wz");
pub(crate) const GYRO: Layout = Layout::headed("t,wx,wy,wz");
pub(crate) const IMU: Layout = Layout::headed("t,wx,wy,wz,ax,ay,az");
/// Files of one sensor each, as phones' loggers write them.
pub(crate) const GYRO_ALONE: Layout = Layout { has_bare_axes: true, ..GYRO };
pub(crate) const ACCELEROMETER_ALONE: Layout =
    Layout { has_bare_axes: true, ..Layout::headed("t,ax,ay,az") };
/// Along x, y and z.
pub(crate) static SPEEDS: [Layout; 3] =
    [Layout::headed("t,vx"), Layout::headed("t,vy"), Layout::headed("t,vz")];
pub(crate) const DEPTH: Layout = Layout::headed("t,id,depth");
pub(crate) const POINTS: Layout = Layout::headed("t,id,x,y,z,z_near,z_far,status");
pub(crate) const VELOCITIES: Layout = Layout::headed("t,id,vx,vy,vz,status");
pub(crate) const RANGES: Layout = Layout::headed(
    "t,object,tracks,bearing_x,bearing_y,bearing_z,range,range_near,range_far,vx,vy,vz,\
     time_to_contact,source,status",
);
pub(crate) const TRUE_VELOCITIES: Layout = Layout::headed("t,id,object,vx,vy,vz");
pub(crate) const MOTION: Layout = Layout::headed("t,vx,vy,vz,wx,wy,wz,status");
pub(crate) const NAVIGATION: Layout = Layout::headed(
    "t,vx,vy,vz,scale_sigma,cov_vx_vx,cov_vx_vy,cov_vx_vz,cov_vy_vy,cov_vy_vz,cov_vz_vz,cov_x_x,\
     cov_x_y,cov_x_z,cov_x_rx,cov_x_ry,cov_x_rz,cov_y_y,cov_y_z,cov_y_rx,cov_y_ry,cov_y_rz,\
     cov_z_z,cov_z_rx,cov_z_ry,cov_z_rz,cov_rx_rx,cov_rx_ry,cov_rx_rz,cov_ry_ry,cov_ry_rz,\
     cov_rz_rz",
);
pub(crate) const INERTIAL: Layout = Layout::headed(
    "t,gravity_x,gravity_y,gravity_z,gravity_sigma_x,gravity_sigma_y,gravity_sigma_z,\
     gyro_bias_x,gyro_bias_y,gyro_bias_z,gyro_bias_sigma_x,gyro_bias_sigma_y,gyro_bias_sigma_z,\
     accel_bias_x,accel_bias_y,accel_bias_z,accel_bias_sigma_x,accel_bias_sigma_y,\
     accel_bias_sigma_z,mounting_x,mounting_y,mounting_z,mounting_sigma_x,mounting_sigma_y,\
     mounting_sigma_z,time_shift,time_shift_sigma,gyro_noise,accel_noise",
);
pub(crate) const TUM: Layout =
    Layout { header_is_optional: true, ..Layout::headed("# t tx ty tz qx qy qz qw") };
pub(crate) const KITTI: Layout = Layout {
    header_is_optional: true,
    ..Layout::headed("# r11 r12 r13 tx r21 r22 r23 ty r31 r32 r33 tz")
};

impl Layout {
    pub const fn headed(header: &'static str) -> Self {
        Self { header, header_is_optional: false, optional: &[], has_bare_axes: false }
    }

    pub fn columns(&self) -> impl Iterator<Item = &'static str> {
        self.header.trim_start_matches("# ").split([',', ' '])
    }
}

/// Whether a header cell stands for `column`.
pub(crate) fn is_name_of(cell: &[u8], column: &str) -> bool {
    let others: &[&str] = match column {
        "t" => &["time", "timestamp", "#timestamp"],
        "tx" => &["x", "p_RS_R_x"],
        "ty" => &["y", "p_RS_R_y"],
        "tz" => &["z", "p_RS_R_z"],
        "qx" => &["q_RS_x"],
        "qy" => &["q_RS_y"],
        "qz" => &["q_RS_z"],
        "qw" => &["q_RS_w"],
        "wx" => &["w_RS_S_x", "gyro_x"],
        "wy" => &["w_RS_S_y", "gyro_y"],
        "wz" => &["w_RS_S_z", "gyro_z"],
        "ax" => &["a_RS_S_x", "accel_x", "acc_x"],
        "ay" => &["a_RS_S_y", "accel_y", "acc_y"],
        "az" => &["a_RS_S_z", "accel_z", "acc_z"],
        _ => &[],
    };
    others.iter().chain([&column]).any(|name| cell.eq_ignore_ascii_case(name.as_bytes()))
}

/// What loggers call `column`, in small letters alone. The first that a header has is taken, since
/// `gx` beside `gyroX` is gravity, and "linear acceleration" beside "acceleration" lacks it.
pub(crate) fn loggers_names(column: &str, layout: &Layout) -> Vec<String> {
    let (stems, axis): (&[&str], _) = match column {
        "t" => (&["fieldheaderstamp", "timestamp", "timesincestart", "cts"], ""),
        "wx" | "wy" | "wz" => (
            &["gyroscope", "gyro", "gyr", "angularvelocity", "fieldangularvelocity", "angvel", "g"],
            &column[1..],
        ),
        "ax" | "ay" | "az" => (
            &[
                "accelerometer",
                "acceleration",
                "accel",
                "accl",
                "acc",
                "linearacceleration",
                "fieldlinearacceleration",
                "linacc",
            ],
            &column[1..],
        ),
        _ => return Vec::new(),
    };
    let bare = (layout.has_bare_axes && !axis.is_empty()).then_some(&"");
    stems.iter().chain(bare).map(|stem| format!("{stem}{axis}")).collect()
}
