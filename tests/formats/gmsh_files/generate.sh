#!/bin/sh
# Save bend.geo under Gmsh's common options. The files in bend/ are from Gmsh 4.15.
set -e
cd "$(dirname "$0")"
mkdir -p bend
save() {
    name=$1
    shift
    gmsh bend.geo -v 1 "$@" -o "bend/$name.msh"
}
quadrilaterals="-setnumber recombined 2"
tetrahedra="-3 -setnumber solid 1"
hexahedra="$tetrahedra $quadrilaterals -setnumber layers 1"
incomplete="-setnumber Mesh.SecondOrderIncomplete 1"

for format in 22 41; do
    for encoding in text binary; do
        form="-format msh$format $([ $encoding = text ] || echo -bin)"
        end=$format-$encoding
        save "triangle-2-parametric-$end" -2 $form -order 2 -save_parametric
        save "triangle-2-ghosts-$end" -2 $form -order 2 -part 2 -part_ghosts
        save "mixed-2-tags-$end" -2 $form -order 2 -setnumber recombined 1 \
            -setnumber Mesh.FirstNodeTag 2000000000 -setnumber Mesh.FirstElementTag 100
        save "tetrahedron-2-parts-$end" $tetrahedra $form -order 2 -part 2
    done
done
save triangle-1-all -2 -save_all
save triangle-5 -2 -order 5
save triangle-4-incomplete -2 -order 4 $incomplete
save quadrilateral-1 -2 $quadrilaterals
save quadrilateral-4 -2 $quadrilaterals -order 4
save quadrilateral-2-incomplete -2 $quadrilaterals -order 2 $incomplete
save mixed-3-incomplete -2 -setnumber recombined 1 -order 3 $incomplete
save tetrahedron-1 $tetrahedra
save tetrahedron-4 $tetrahedra -order 4 -bin
save tetrahedron-3-incomplete $tetrahedra -order 3 $incomplete -bin
save hexahedron-1 $hexahedra
save hexahedron-3 $hexahedra -order 3 -bin
save hexahedron-2-incomplete $hexahedra -order 2 $incomplete -format msh22

gmsh bend.geo -v 1 $tetrahedra -setnumber layers 1 -o refused-prisms.msh
gmsh bend.geo -v 1 -2 -format msh40 -o refused-40.msh
gmsh bend.geo -v 1 -2 -format msh22 -save_all -o bend-22-all.msh
