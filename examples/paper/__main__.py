"""Write the paper's tables and data figures into one HTML page."""

from pathlib import Path

from .assembly import SECTIONS, assemble
from .command import new_parser, run_command
from .lab import FULL, QUICK, Lab


def main() -> None:
    parser = new_parser("paper", __doc__)
    parser.add_argument("out", type=Path, help="the page")
    parser.add_argument("--only", action="append", choices=SECTIONS, help="one section; can be repeated")
    parser.add_argument("--quick", action="store_true", help="a trial with very few cells")
    options = parser.parse_args()
    lab = Lab(options.data, QUICK if options.quick else FULL, options.threads)
    assemble(lab, options.only or SECTIONS).save(options.out)
    print(f"Wrote {options.out}")


if __name__ == "__main__":
    run_command(main)
