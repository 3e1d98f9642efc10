//! Times keep every nanosecond through text.

use dynvis_estimator::{ParseTimeError, Time};

#[test]
fn stamps_one_nanosecond_apart_survive_a_round_trip() {
    for nanos in [
        1_400_000_000_123_456_789,
        1_400_000_000_123_456_790,
        0,
        -1,
        -1_500_000_000,
        i64::MAX,
        i64::MIN,
    ] {
        let time = Time::from_nanos(nanos);
        assert_eq!(time.to_string().parse(), Ok(time));
    }
    let early = Time::from_nanos(1_400_000_000_123_456_789);
    assert_eq!(Time::from_nanos(early.nanos() + 1).seconds_since(early), 1e-9);
}

#[test]
fn reads_every_decimal_spelling() {
    for (text, nanos) in [
        ("1.403715273262142976e+09", 1_403_715_273_262_142_976),
        ("2", 2_000_000_000),
        ("+.5", 500_000_000),
        ("-3.", -3_000_000_000),
        ("1E-3", 1_000_000),
        ("0.03333333333333333", 33_333_333),
        ("0.0666666666666", 66_666_667),
        ("9e-11", 0),
        ("9e-10", 1),
    ] {
        assert_eq!(text.parse(), Ok(Time::from_nanos(nanos)), "{text}");
    }
}

#[test]
fn refuses_what_is_no_time() {
    for text in ["", ".", "nan", "inf", "1,5", "1e", "--1", "1.2.3"] {
        assert_eq!(text.parse::<Time>(), Err(ParseTimeError::NotANumber), "{text}");
    }
    assert_eq!("1403715273262142976".parse::<Time>(), Err(ParseTimeError::OutOfRange));
    assert_eq!(Time::from_seconds(f64::NAN), None);
}
