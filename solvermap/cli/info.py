from solvermap.cli.options import Json, MapFile
from solvermap.cli.printing import print_json, print_table
from solvermap.report.text.summary import summary_lines
from solvermap.text import mw


def info(map_file: MapFile = None, as_json: Json = False) -> None:
    """Describe a map: its range, holes, gaps and largest jumps.

    Example: solvermap info --map maps/su_lin_20.parquet
    """
    from solvermap.lookup.solution_map import open_on_disk

    solution_map = open_on_disk(map_file)
    facts = solution_map.info()
    if as_json:
        print_json(facts)
        return
    version = f"{facts['format_version']}, written by solvermap {facts['solvermap_version']}"
    file = [("File", str(solution_map.path)), ("Format", version), ("Digest", facts["digest"])]
    print_table([*summary_lines(facts), *file], "<<")
    jumps = [
        (mw(jump["from_mw"]), mw(jump["to_mw"]), jump["unit"], f"{jump['change_mw']:+,.3f}")
        for jump in facts["summary"]["largest_jumps"]
    ]
    if jumps:
        print("\nLargest jumps in output between neighbouring rows:")
        print_table([("From MW", "To MW", "Unit", "Change MW"), *jumps], ">><>")
