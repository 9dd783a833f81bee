"""The published grids and measurements, from the folder of outside data."""

import csv
import functools

import hmc

HERA2 = {
    "NCep_920": "NC_318GEV_EP", "NCep_820": "NC_300GEV_EP", "NCep_575": "NC_251GEV_EP", "NCep_460": "NC_225GEV_EP",
    "NCem": "NC_318GEV_EM", "CCep": "CC_318GEV_EP", "CCem": "CC_318GEV_EM",
}  # fmt: skip


class Experiments:
    def __init__(self, folder):
        self.folder = folder
        self.theory = functools.cache(lambda name, **options: hmc.load_theory(self.grid(name), **options))

    def grid(self, name):
        return self.folder / f"grids/{name}.pineappl.lz4"

    def references(self, kind):
        with open(self.folder / "reference.csv") as file:
            return [row for row in csv.DictReader(file) if row["kind"] == kind]

    def hera1(self, **options):
        """The theory and the data."""
        return self.theory("HERA1_579"), hmc.load_data(self.folder / "measurements/hera1/HERA1_579.csv", **options)

    def hera2(self, name, **options):
        file, cuts = self.folder / f"measurements/hera2/HERA1+2_{name}.dat", ["Q2 > 4", "Q2*(1 - x)/x > 12.25"]
        data = hmc.load_data(file, units="percent", roles={"delta_*": "correlated"}, cuts=cuts, **options)
        return self.theory(f"hera2/HERA_{HERA2[name]}_SIGMARED"), data

    def atlas(self):
        """The W and Z data of 2010."""
        parts = [("WP", "WP", "Wp"), ("WM", "WM", "Wm"), ("Z0", "Z", "Z0")]
        data = hmc.load_data(
            [self.folder / f"measurements/atlas-wz-2010/{name}_applgrid_nnlo.dat" for name, _, _ in parts]
        )
        factors = self.folder / "grids/k-factors"
        return [
            self.theory(f"ATLAS_7TEV_36PB_{grid}", factor=1e-3, k_factors=factors / f"KF-{k}-nnlo2nlo-ew.txt")
            for _, grid, k in parts
        ], data

    def epump(self):
        """ATLAS's W and Z data of 2011, with CT's predictions for CT18NNLO."""
        folder = self.folder / "peers/epump"
        return folder / "ATL7ZW.theory", hmc.load_data(folder / "ATL7ZW.data", units="percent")

    def under_nnpdf_names(self, folder):
        """Fills a folder with links to the grids of NNPDF's recipes."""
        folder.mkdir(exist_ok=True)
        for file in (self.folder / "commondata/grids").iterdir():
            (folder / file.name).symlink_to(file)
        with open(self.folder / "commondata/grid-names.csv") as table:
            for row in csv.DictReader(table):
                (folder / f"{row['nnpdf_name']}.pineappl.lz4").symlink_to(self.folder / row["file"])
        return folder
