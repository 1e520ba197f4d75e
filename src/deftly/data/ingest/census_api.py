"""The ACS as the Census Bureau's API gives it, and so data.census.gov and tidycensus too.

Where the bulk files have a blank for "not applicable", these have the number just below a variable's lowest value.
The lowest values here are those of the Bureau's data dictionaries for 2017 to 2023.
"""

from collections.abc import Collection

WEIGHTS = ("PWGTP", "WGTP")
FACTORS = ("ADJINC", "ADJHSG", "ADJUST")
"""The bulk files hold these in millionths, and the API as plain factors."""

_BY_LOWEST = {
    -59_999: "FINCP HINCP",
    -10_000: "INTP PERNP SEMP",
    0: """
        BDS BDSP CONP FACCESSP FACRP FAGSP FBATHP FBDSP FBLDP FBROADBNDP FCOMPOTHXP FCONP FDIALUPP FELEP FFINCP
        FFULP FGASP FGRNTP FHFLP FHINCP FHINS3C FHINS4C FHINS5C FHISPEEDP FHOTWATP FINSP FKITP FLAPTOPP FMHP
        FMRGIP FMRGP FMRGTP FMRGXP FMVP FOTHSVCEXP FPLMP FPLMPRP FREFRP FRMSP FRNTMP FRNTP FRWATP FRWATPRP
        FSATELLITEP FSINKP FSMARTPHONP FSMOCP FSMP FSMXHP FSMXSP FSTOVP FTABLETP FTAXP FTELP FTENP FVACDURP
        FVACOTHP FVACSP FVALP FVEHP FWATP FYBLP FYRBLTP HUGCL INSP MHP MLPA MLPB MLPCD MLPE MLPFG MLPH MLPI
        MLPIK MLPJ MLPK NOC NPP NR NRC OC OIP PAP PARTNER POVPIP PSF R18 R60 R65 RC RETP SMOCP SMP SRNT SSIP
        SSMC SSP SVAL TAXAMT VEH WAGP WIF""",
    1: """
        ACCESS ACCESSINET ACR AGS BATH BLD BROADBND COMPOTHX COW CPLT DDRS DECADE DIALUP DOUT DPHY DRAT DRATX
        DREM DRIVESP DS ELEFP ENG ESP ESR FER FES FPARC FULFP GASFP GCL GCM GCR GRNTP GRPIP HFL HHL HHLDRHISP
        HHLDRRAC1P HHT HHT2 HISPEED HOTWAT HUPAC HUPAOC HUPARC JWAP JWDP JWMNP JWRIP JWTR JWTRNS KIT LANX LAPTOP
        LNGI MARHD MARHM MARHT MARHW MIG MIGPUMA MIGSP MIL MRGI MRGP MRGT MRGX MSP MULTG MV NOP NWAB NWAV NWLA
        NWLK NWRE OCPIP OTHSVCEX PAOC PLM PLMPRP POWPUMA POWSP REFR RESMODE RMS RMSP RNTM RNTP RWAT RWATPR
        SATELLITE SCH SCHG SCHL SCIENGP SCIENGRLP SFN SFR SINK SMARTPHONE SMX STOV TABLET TAXP TEL TEN VACDUR
        VACOTH VACS VALP VPS WATFP WKEXREL WKHP WKL WKW WKWN WORKSTAT WRK YBL""",
    2: "NPF",
    10: "OCCP",
    15: "HHLDRAGEP",
    170: "INDP",
    1939: "YRBLT",
}
LOWEST = {name: lowest for lowest, names in _BY_LOWEST.items() for name in names.split()}
"""For each variable that can be blank, the value below which no year has a code."""

MOVING = {
    **{"PINCP": -19_998, "ELEP": 3, "FULP": 3, "WATP": 3, "GASP": 4, "FS": 1},
    **{"LANP": 1000, "HHLANP": 1000, "FOD1P": 1100, "FOD2P": 1100, "YOEP": 1939, "MARHYP": 1945, "CITWP": 1948},
}
"""The same, for those whose lowest value has moved, so that a value below it is a real one in some year's file."""


def not_applicable(name: str, values: Collection[float], has_blanks: bool) -> list[float]:
    """The values of a column that stand for "not applicable". A column with blanks needs none."""
    below = sorted(value for value in values if value < (LOWEST | MOVING).get(name, value))
    return [] if has_blanks else below if name in LOWEST else below[:1]
