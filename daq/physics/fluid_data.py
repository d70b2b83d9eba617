"""Coefficients of the built-in fluids: least-squares fits to published tables. Polynomials put the constant first."""

from typing import NamedTuple


class Correlation(NamedTuple):
    """Polynomials in degC."""

    cp: tuple[float, ...]
    density: tuple[float, ...]
    range: tuple[float, float]
    freezing_point: float
    max_temperature: float
    source: str


LIQUIDS = {
    "therminol-vp1": Correlation(
        cp=(1484.732, 3.122543, -3.882595e-3, 2.344025e-5, -7.756401e-8, 9.741726e-11),
        density=(1079.687, -0.7746364, -5.2081e-4, 2.100768e-6, -4.928896e-9),
        range=(12.0, 400.0),
        freezing_point=12.0,
        max_temperature=400.0,
        source="Fit to Eastman, Therminol Reference Disk v5.1 (2014), as tabulated in CoolProp",
    ),
    "dowtherm-a": Correlation(
        cp=(1512.721, 3.066361, -4.022226e-3, 2.914841e-5, -9.93968e-8, 1.255373e-10),
        density=(1075.415, -0.795077, 1.615199e-4, -3.469327e-6, 1.032573e-8, -1.42e-11),
        range=(15.0, 405.0),
        freezing_point=12.0,
        max_temperature=400.0,
        source="Fit to nine values of Dow's technical data sheet, taken second-hand",
    ),
    "syltherm-800": Correlation(
        cp=(1574.601, 1.706649),
        density=(954.2324, -0.9177505, 4.226148e-4, -1.674039e-6),
        range=(-40.0, 400.0),
        freezing_point=-60.0,
        max_temperature=400.0,
        source="Fit to Dow FLUIDFILE (2017), as tabulated in CoolProp",
    ),
    "solar-salt": Correlation(
        cp=(1443.0, 0.172),
        density=(2090.0, -0.636),
        range=(260.0, 600.0),
        freezing_point=238.0,  # Where crystals first form.
        max_temperature=600.0,
        source="Zavoico, Solar Power Tower Design Basis Document, SAND2001-2100 (2001)",
    ),
}


class GlycolCorrelation(NamedTuple):
    """Polynomials in the mass fraction. Row n of cp and of density multiplies (degC / 100) to the power n."""

    cp: tuple[tuple[float, ...], ...]
    density: tuple[tuple[float, ...], ...]
    freezing_point: tuple[float, ...]


GLYCOL_SOURCE = "Fit to Melinder, Properties of Secondary Working Fluids for Indirect Systems (2010), as in CoolProp"
GLYCOL_HOTTEST = 100.0
GLYCOLS = {
    "propylene-glycol": GlycolCorrelation(
        cp=(
            (4207.59, -1798.76, 3984.35, -10520.09, 7414.28),
            (-126.77, 2953.62, -8546.68, 12637.16, -6525.1),
            (138.12, -1260.34, 3076.96, -1996.83, -481.38),
        ),
        density=(
            (1000.31, 76.48, 150.18, -180.53, -41.13),
            (3.46, -47.65, -418.39, 727.93, -318.29),
            (-65.28, 76.79, 104.67, -333.33, 198.49),
            (20.48, -24.33, -32.44, 153.56, -115.51),
        ),
        freezing_point=(0.00388536, -19.7333, -108.924, 212.338, -346.05),
    ),
    "ethylene-glycol": GlycolCorrelation(
        cp=(
            (4202.05, -1595.1, -179.95, -2723.39, 2956.87),
            (-111.43, 1588.8, -773.15, 1008.36, -870.9),
            (123.2, -655.21, -330.69, 2748.72, -2764.27),
        ),
        density=(
            (999.41, 129.72, 141.42, -263.27, 127.13),
            (-0.33, -14.88, -585.28, 1345.3, -918.83),
            (-49.57, 32.16, 253.22, -654.83, 405.61),
            (8.29, -8.06, -88.34, 315.68, -234.9),
        ),
        freezing_point=(0.00253836, -30.771, -9.84847, -195.245, 100.118),
    ),
}
