<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="tgfb_model" id="tgfb" name="TGF-beta/SMAD signalling" substanceUnits="pmol" timeUnits="minute" volumeUnits="litre" extentUnits="pmol">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>TGF-beta/SMAD signalling in one MCF10A cell and its share of the medium, as used by Kolbe, Hexemer, Bammert, Loewer, Lukacova-Medvidova and Legewie (2022), Data-based stochastic modeling reveals sources of activity bursts in single-cell TGF-beta signaling, doi:10.1371/journal.pcbi.1010266. The network and its values are those of Strasen et al. (2018), PubMed 29371237.</p>
        <p>Time is in minutes and the ligand in pM. Only the ratios of the volumes matter, so they are given relative to the nucleus. The cell starts in its unstimulated steady state, which initial assignments compute from the parameters. Every reaction is irreversible.</p>
        <p>switch_on(x) equals 1 / (1 + exp(-x) / 1000). It is written with tanh, which cannot overflow. The Hill term is 0 below a level of 0, which a solver may step to.</p>
      </body>
    </notes>
    <annotation>
      <rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:dcterms="http://purl.org/dc/terms/" xmlns:vCard="http://www.w3.org/2001/vcard-rdf/3.0#" xmlns:vCard4="http://www.w3.org/2006/vcard/ns#" xmlns:bqbiol="http://biomodels.net/biology-qualifiers/" xmlns:bqmodel="http://biomodels.net/model-qualifiers/">
        <rdf:Description rdf:about="#tgfb_model">
          <bqmodel:isDescribedBy>
            <rdf:Bag>
              <rdf:li rdf:resource="https://identifiers.org/doi:10.1371/journal.pcbi.1010266"/>
              <rdf:li rdf:resource="https://identifiers.org/pubmed:29371237"/>
            </rdf:Bag>
          </bqmodel:isDescribedBy>
        </rdf:Description>
      </rdf:RDF>
    </annotation>
    <listOfFunctionDefinitions>
      <functionDefinition id="switch_on">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <lambda>
            <bvar>
              <ci> x </ci>
            </bvar>
            <apply>
              <divide/>
              <apply>
                <plus/>
                <cn> 1 </cn>
                <apply>
                  <tanh/>
                  <apply>
                    <divide/>
                    <apply>
                      <plus/>
                      <ci> x </ci>
                      <apply>
                        <ln/>
                        <cn> 1000 </cn>
                      </apply>
                    </apply>
                    <cn> 2 </cn>
                  </apply>
                </apply>
              </apply>
              <cn> 2 </cn>
            </apply>
          </lambda>
        </math>
      </functionDefinition>
      <functionDefinition id="hill">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <lambda>
            <bvar>
              <ci> x </ci>
            </bvar>
            <bvar>
              <ci> K </ci>
            </bvar>
            <bvar>
              <ci> n </ci>
            </bvar>
            <apply>
              <divide/>
              <apply>
                <power/>
                <apply>
                  <max/>
                  <ci> x </ci>
                  <cn> 0 </cn>
                </apply>
                <ci> n </ci>
              </apply>
              <apply>
                <plus/>
                <apply>
                  <power/>
                  <ci> K </ci>
                  <ci> n </ci>
                </apply>
                <apply>
                  <power/>
                  <apply>
                    <max/>
                    <ci> x </ci>
                    <cn> 0 </cn>
                  </apply>
                  <ci> n </ci>
                </apply>
              </apply>
            </apply>
          </lambda>
        </math>
      </functionDefinition>
    </listOfFunctionDefinitions>
    <listOfUnitDefinitions>
      <unitDefinition id="minute">
        <listOfUnits>
          <unit kind="second" exponent="1" scale="0" multiplier="60"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="pmol">
        <listOfUnits>
          <unit kind="mole" exponent="1" scale="-12" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="pM">
        <listOfUnits>
          <unit kind="mole" exponent="1" scale="-12" multiplier="1"/>
          <unit kind="litre" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="per_min">
        <listOfUnits>
          <unit kind="second" exponent="-1" scale="0" multiplier="60"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="pM_per_min">
        <listOfUnits>
          <unit kind="mole" exponent="1" scale="-12" multiplier="1"/>
          <unit kind="litre" exponent="-1" scale="0" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="60"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="per_pM_per_min">
        <listOfUnits>
          <unit kind="mole" exponent="-1" scale="-12" multiplier="1"/>
          <unit kind="litre" exponent="1" scale="0" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="60"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="per_pM2_per_min">
        <listOfUnits>
          <unit kind="mole" exponent="-2" scale="-12" multiplier="1"/>
          <unit kind="litre" exponent="2" scale="0" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="60"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="medium" name="medium, per cell" spatialDimensions="3" units="litre" constant="true"/>
      <compartment id="cytoplasm" name="cytoplasm, with the surface and endosomes" spatialDimensions="3" size="2" units="litre" constant="true"/>
      <compartment id="nucleus" name="nucleus" spatialDimensions="3" size="1" units="litre" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="TGFb" name="free TGF-beta" compartment="medium" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="TGFBR1_surface" name="TGFBR1, surface" compartment="cytoplasm" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="TGFBR2_surface" name="TGFBR2, surface" compartment="cytoplasm" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="TGFBR1_endosome" name="TGFBR1, endosome" compartment="cytoplasm" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="TGFBR2_endosome" name="TGFBR2, endosome" compartment="cytoplasm" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="TGFb_endosome" name="TGF-beta, endosome" compartment="cytoplasm" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="TGFb_TGFBR2_surface" name="TGF-beta:TGFBR2, surface" compartment="cytoplasm" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="active_complex_surface" name="active receptor complex, surface" compartment="cytoplasm" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="active_complex_endosome" name="active receptor complex, endosome" compartment="cytoplasm" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="inhibited_complex" name="receptor complex inhibited by SMAD7" compartment="cytoplasm" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="pSMAD2_cytoplasm" name="pSMAD2, cytoplasm" compartment="cytoplasm" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="SMAD2_cytoplasm" name="SMAD2, cytoplasm" compartment="cytoplasm" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="SMAD4_cytoplasm" name="SMAD4, cytoplasm" compartment="cytoplasm" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="heterotrimer_cytoplasm" name="pSMAD2:pSMAD2:SMAD4, cytoplasm" compartment="cytoplasm" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="homotrimer_cytoplasm" name="pSMAD2 homotrimer, cytoplasm" compartment="cytoplasm" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="SMAD7_mRNA_cytoplasm" name="SMAD7 mRNA, cytoplasm" compartment="cytoplasm" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="SMAD7_mRNA_nucleus" name="SMAD7 mRNA, nucleus" compartment="nucleus" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="SMAD7" name="SMAD7 protein" compartment="cytoplasm" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="pSMAD2_nucleus" name="pSMAD2, nucleus" compartment="nucleus" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="heterotrimer_nucleus" name="pSMAD2:pSMAD2:SMAD4, nucleus" compartment="nucleus" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="homotrimer_nucleus" name="pSMAD2 homotrimer, nucleus" compartment="nucleus" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="SMAD2_nucleus" name="SMAD2, nucleus" compartment="nucleus" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="SMAD4_nucleus" name="SMAD4, nucleus" compartment="nucleus" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="K_mran" name="heterotrimer level at half-maximal SMAD7 induction" value="223.5815" units="pM" constant="true"/>
      <parameter id="R1_total" name="total TGFBR1" value="34.8732" units="pM" constant="true"/>
      <parameter id="R2_total" name="total TGFBR2" value="34.9992" units="pM" constant="true"/>
      <parameter id="S2_export_from_nuc" name="SMAD2 nuclear export" value="1.999" units="per_min" constant="true"/>
      <parameter id="S2_import_to_nuc" name="SMAD2 nuclear import" value="0.3717" units="per_min" constant="true"/>
      <parameter id="S2_total" name="total SMAD2" value="875.9947" units="pM" constant="true"/>
      <parameter id="S4_export_from_nuc" name="SMAD4 nuclear export" value="0.1969" units="per_min" constant="true"/>
      <parameter id="S4_import_to_nuc" name="SMAD4 nuclear import" value="0.0371" units="per_min" constant="true"/>
      <parameter id="S4_total" name="total SMAD4" value="629.9245" units="pM" constant="true"/>
      <parameter id="Trimer_import_to_nuc" name="trimer nuclear import" value="0.144" units="per_min" constant="true"/>
      <parameter id="export_cytoplasm" name="SMAD7 mRNA nuclear export" value="0.0304" units="per_min" constant="true"/>
      <parameter id="hill_fact1" name="Hill coefficient of SMAD7 induction" value="3.9865" units="dimensionless" constant="true"/>
      <parameter id="index_active_Rec_internalize" name="internalization of the active complex, relative to TGFBR1" value="0.5376" units="dimensionless" constant="true"/>
      <parameter id="index_induced_R2_deg" name="TGFBR2 degradation in the inhibited complex, relative to free TGFBR2" value="1.0004" units="dimensionless" constant="true"/>
      <parameter id="index_induced_ligand_deg" name="ligand degradation in the inhibited complex, relative to the endosome" value="2.7211" units="dimensionless" constant="true"/>
      <parameter id="index_k_out_1_relative_speed" name="TGFBR1 recycling, relative to its internalization" value="0.5668" units="dimensionless" constant="true"/>
      <parameter id="index_k_out_2_relative_speed" name="TGFBR2 recycling, relative to its internalization" value="0.2457" units="dimensionless" constant="true"/>
      <parameter id="index_kb_R1" name="dissociation constant of TGFBR1 from the active complex" value="1.6156" units="pM" constant="true"/>
      <parameter id="index_kb_R2" name="dissociation constant of TGF-beta from TGFBR2" value="8.7047" units="pM" constant="true"/>
      <parameter id="index_kb_homotrimer" name="homotrimer dissociation, relative to the heterotrimer" value="0.0164" units="dimensionless" constant="true"/>
      <parameter id="index_kf_homotrimer" name="homotrimer formation, relative to the heterotrimer" value="4.4864207438369" units="dimensionless" constant="true"/>
      <parameter id="index_seq_kb" name="dissociation constant of SMAD7 from the complex" value="0.000878415519261457" units="pM" constant="true"/>
      <parameter id="index_trimer_dephos" name="dephosphorylation in the heterotrimer, relative to free pSMAD2" value="2.6103" units="dimensionless" constant="true"/>
      <parameter id="k_Dephos" name="pSMAD2 dephosphorylation" value="0.1394" units="per_min" constant="true"/>
      <parameter id="k_S7_protein" name="SMAD7 translation" value="0.2183" units="per_min" constant="true"/>
      <parameter id="k_disso_Active_Rec" name="dissociation of the active complex in the endosome" value="0.001" units="per_min" constant="true"/>
      <parameter id="k_in_1" name="TGFBR1 internalization" value="0.2007" units="per_min" constant="true"/>
      <parameter id="k_in_2" name="TGFBR2 internalization" value="0.6257" units="per_min" constant="true"/>
      <parameter id="k_induced_S7_production" name="maximal induced SMAD7 transcription" value="4.9997" units="pM_per_min" constant="true"/>
      <parameter id="k_medium" name="volume of medium per cell, relative to the cytoplasm" value="2018" units="dimensionless" constant="true"/>
      <parameter id="k_phosphorylation" name="SMAD2 phosphorylation" value="0.0702" units="per_pM_per_min" constant="true"/>
      <parameter id="kb_trimmer" name="heterotrimer dissociation" value="1.6078" units="per_min" constant="true"/>
      <parameter id="kdeg_R1" name="TGFBR1 degradation" value="0.0588" units="per_min" constant="true"/>
      <parameter id="kdeg_R2" name="TGFBR2 degradation" value="0.001" units="per_min" constant="true"/>
      <parameter id="kdeg_S2" name="SMAD2 degradation" value="0.0005" units="per_min" constant="true"/>
      <parameter id="kdeg_S4" name="SMAD4 degradation" value="0.0048" units="per_min" constant="true"/>
      <parameter id="kdeg_S7" name="SMAD7 degradation" value="0.001" units="per_min" constant="true"/>
      <parameter id="kf_R1_activation" name="binding of TGFBR1 to TGF-beta:TGFBR2" value="4.9855" units="per_pM_per_min" constant="true"/>
      <parameter id="kf_R2_activation" name="binding of TGF-beta to TGFBR2" value="4.9556" units="per_pM_per_min" constant="true"/>
      <parameter id="kf_Seq_S7_Rec" name="binding of SMAD7 to the active complex" value="0.8825" units="per_pM_per_min" constant="true"/>
      <parameter id="kf_trimmer" name="heterotrimer formation" value="4.8142" units="per_pM2_per_min" constant="true"/>
      <parameter id="kin_deg_Ligand" name="ligand degradation in the endosome" value="0.7201" units="per_min" constant="true"/>
      <parameter id="kmRNA1deg_S7" name="SMAD7 mRNA degradation, nucleus" value="0.0053" units="per_min" constant="true"/>
      <parameter id="kmRNAdeg_S7" name="SMAD7 mRNA degradation, cytoplasm" value="0.099" units="per_min" constant="true"/>
      <parameter id="mRNA_prod" name="basal SMAD7 transcription" value="0.0131" units="pM_per_min" constant="true"/>
      <parameter id="dose" name="dose of TGF-beta" value="100" units="pM" constant="true"/>
      <parameter id="bolus_rate" name="share of the dose added per minute" value="0.47" units="per_min" constant="true"/>
      <parameter id="bolus_start" name="start of the addition" value="0.1" units="minute" constant="true"/>
      <parameter id="bolus_end" name="end of the addition" value="2.1" units="minute" constant="true"/>
      <parameter id="switch_steepness" name="steepness of the switches in time" value="100" units="per_min" constant="true"/>
      <parameter id="gate" name="switch that starts ligand binding" units="dimensionless" constant="false"/>
      <parameter id="bolus" name="rate of ligand addition" units="pM_per_min" constant="false"/>
      <parameter id="R1_production" name="TGFBR1 production that sustains its total" units="pM_per_min" constant="false"/>
      <parameter id="R2_production" name="TGFBR2 production that sustains its total" units="pM_per_min" constant="false"/>
      <parameter id="S2_production" name="SMAD2 production that sustains its total" units="pM_per_min" constant="false"/>
      <parameter id="S4_production" name="SMAD4 production that sustains its total" units="pM_per_min" constant="false"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="medium">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <ci> k_medium </ci>
            <ci> cytoplasm </ci>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="TGFBR1_surface">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <ci> R1_production </ci>
              <apply>
                <plus/>
                <apply>
                  <times/>
                  <ci> index_k_out_1_relative_speed </ci>
                  <ci> k_in_1 </ci>
                </apply>
                <ci> kdeg_R1 </ci>
              </apply>
            </apply>
            <apply>
              <times/>
              <ci> k_in_1 </ci>
              <ci> kdeg_R1 </ci>
            </apply>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="TGFBR2_surface">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <ci> R2_production </ci>
              <apply>
                <plus/>
                <apply>
                  <times/>
                  <ci> index_k_out_2_relative_speed </ci>
                  <ci> k_in_2 </ci>
                </apply>
                <ci> kdeg_R2 </ci>
              </apply>
            </apply>
            <apply>
              <times/>
              <ci> k_in_2 </ci>
              <ci> kdeg_R2 </ci>
            </apply>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="TGFBR1_endosome">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <ci> R1_production </ci>
            <ci> kdeg_R1 </ci>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="TGFBR2_endosome">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <ci> R2_production </ci>
            <ci> kdeg_R2 </ci>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="SMAD2_cytoplasm">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <ci> S2_total </ci>
              <apply>
                <plus/>
                <ci> S2_export_from_nuc </ci>
                <ci> kdeg_S2 </ci>
              </apply>
            </apply>
            <apply>
              <plus/>
              <ci> S2_export_from_nuc </ci>
              <ci> kdeg_S2 </ci>
              <apply>
                <times/>
                <cn> 2 </cn>
                <ci> S2_import_to_nuc </ci>
              </apply>
            </apply>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="SMAD4_cytoplasm">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <ci> S4_total </ci>
              <apply>
                <plus/>
                <ci> S4_export_from_nuc </ci>
                <ci> kdeg_S4 </ci>
              </apply>
            </apply>
            <apply>
              <plus/>
              <ci> S4_export_from_nuc </ci>
              <ci> kdeg_S4 </ci>
              <apply>
                <times/>
                <cn> 2 </cn>
                <ci> S4_import_to_nuc </ci>
              </apply>
            </apply>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="SMAD7_mRNA_cytoplasm">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <ci> export_cytoplasm </ci>
              <ci> SMAD7_mRNA_nucleus </ci>
            </apply>
            <apply>
              <times/>
              <cn> 2 </cn>
              <ci> kmRNAdeg_S7 </ci>
            </apply>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="SMAD7_mRNA_nucleus">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <ci> mRNA_prod </ci>
            <apply>
              <plus/>
              <ci> export_cytoplasm </ci>
              <ci> kmRNA1deg_S7 </ci>
            </apply>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="SMAD7">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <ci> k_S7_protein </ci>
              <ci> SMAD7_mRNA_cytoplasm </ci>
            </apply>
            <ci> kdeg_S7 </ci>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="SMAD2_nucleus">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <cn> 2 </cn>
              <ci> S2_import_to_nuc </ci>
              <ci> S2_total </ci>
            </apply>
            <apply>
              <plus/>
              <ci> S2_export_from_nuc </ci>
              <ci> kdeg_S2 </ci>
              <apply>
                <times/>
                <cn> 2 </cn>
                <ci> S2_import_to_nuc </ci>
              </apply>
            </apply>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="SMAD4_nucleus">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <cn> 2 </cn>
              <ci> S4_import_to_nuc </ci>
              <ci> S4_total </ci>
            </apply>
            <apply>
              <plus/>
              <ci> S4_export_from_nuc </ci>
              <ci> kdeg_S4 </ci>
              <apply>
                <times/>
                <cn> 2 </cn>
                <ci> S4_import_to_nuc </ci>
              </apply>
            </apply>
          </apply>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfRules>
      <assignmentRule variable="gate">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <ci> switch_on </ci>
            <apply>
              <times/>
              <ci> switch_steepness </ci>
              <apply>
                <plus/>
                <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
                <apply>
                  <minus/>
                  <ci> bolus_start </ci>
                </apply>
              </apply>
            </apply>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="bolus">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <ci> bolus_rate </ci>
            <ci> dose </ci>
            <ci> gate </ci>
            <apply>
              <ci> switch_on </ci>
              <apply>
                <times/>
                <ci> switch_steepness </ci>
                <apply>
                  <plus/>
                  <ci> bolus_end </ci>
                  <apply>
                    <minus/>
                    <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
                  </apply>
                </apply>
              </apply>
            </apply>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="R1_production">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <ci> R1_total </ci>
              <ci> k_in_1 </ci>
              <ci> kdeg_R1 </ci>
            </apply>
            <apply>
              <plus/>
              <apply>
                <times/>
                <apply>
                  <plus/>
                  <ci> index_k_out_1_relative_speed </ci>
                  <cn> 1 </cn>
                </apply>
                <ci> k_in_1 </ci>
              </apply>
              <ci> kdeg_R1 </ci>
            </apply>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="R2_production">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <ci> R2_total </ci>
              <ci> k_in_2 </ci>
              <ci> kdeg_R2 </ci>
            </apply>
            <apply>
              <plus/>
              <apply>
                <times/>
                <apply>
                  <plus/>
                  <ci> index_k_out_2_relative_speed </ci>
                  <cn> 1 </cn>
                </apply>
                <ci> k_in_2 </ci>
              </apply>
              <ci> kdeg_R2 </ci>
            </apply>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="S2_production">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <ci> S2_total </ci>
              <ci> kdeg_S2 </ci>
              <apply>
                <plus/>
                <ci> S2_export_from_nuc </ci>
                <ci> S2_import_to_nuc </ci>
                <ci> kdeg_S2 </ci>
              </apply>
            </apply>
            <apply>
              <plus/>
              <ci> S2_export_from_nuc </ci>
              <ci> kdeg_S2 </ci>
              <apply>
                <times/>
                <cn> 2 </cn>
                <ci> S2_import_to_nuc </ci>
              </apply>
            </apply>
          </apply>
        </math>
      </assignmentRule>
      <assignmentRule variable="S4_production">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <apply>
              <times/>
              <ci> S4_total </ci>
              <ci> kdeg_S4 </ci>
              <apply>
                <plus/>
                <ci> S4_export_from_nuc </ci>
                <ci> S4_import_to_nuc </ci>
                <ci> kdeg_S4 </ci>
              </apply>
            </apply>
            <apply>
              <plus/>
              <ci> S4_export_from_nuc </ci>
              <ci> kdeg_S4 </ci>
              <apply>
                <times/>
                <cn> 2 </cn>
                <ci> S4_import_to_nuc </ci>
              </apply>
            </apply>
          </apply>
        </math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="ligand_addition" name="ligand addition" reversible="false">
        <listOfProducts>
          <speciesReference species="TGFb" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> medium </ci>
              <ci> bolus </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="ligand_binding" name="ligand binding" reversible="false">
        <listOfReactants>
          <speciesReference species="TGFb" stoichiometry="1" constant="true"/>
          <speciesReference species="TGFBR2_surface" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="TGFb_TGFBR2_surface" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> gate </ci>
              <ci> kf_R2_activation </ci>
              <ci> TGFb </ci>
              <ci> TGFBR2_surface </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="ligand_unbinding" name="ligand unbinding" reversible="false">
        <listOfReactants>
          <speciesReference species="TGFb_TGFBR2_surface" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="TGFb" stoichiometry="1" constant="true"/>
          <speciesReference species="TGFBR2_surface" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> gate </ci>
              <ci> kf_R2_activation </ci>
              <ci> index_kb_R2 </ci>
              <ci> TGFb_TGFBR2_surface </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="complex_formation" name="complex formation" reversible="false">
        <listOfReactants>
          <speciesReference species="TGFBR1_surface" stoichiometry="1" constant="true"/>
          <speciesReference species="TGFb_TGFBR2_surface" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="active_complex_surface" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kf_R1_activation </ci>
              <ci> TGFBR1_surface </ci>
              <ci> TGFb_TGFBR2_surface </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="complex_dissociation_surface" name="complex dissociation, surface" reversible="false">
        <listOfReactants>
          <speciesReference species="active_complex_surface" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="TGFBR1_surface" stoichiometry="1" constant="true"/>
          <speciesReference species="TGFb_TGFBR2_surface" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kf_R1_activation </ci>
              <ci> index_kb_R1 </ci>
              <ci> active_complex_surface </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="TGFBR1_production" name="TGFBR1 production" reversible="false">
        <listOfProducts>
          <speciesReference species="TGFBR1_surface" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> R1_production </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="TGFBR2_production" name="TGFBR2 production" reversible="false">
        <listOfProducts>
          <speciesReference species="TGFBR2_surface" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> R2_production </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="TGFBR1_internalization" name="TGFBR1 internalization" reversible="false">
        <listOfReactants>
          <speciesReference species="TGFBR1_surface" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="TGFBR1_endosome" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> k_in_1 </ci>
              <ci> TGFBR1_surface </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="TGFBR2_internalization" name="TGFBR2 internalization" reversible="false">
        <listOfReactants>
          <speciesReference species="TGFBR2_surface" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="TGFBR2_endosome" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> k_in_2 </ci>
              <ci> TGFBR2_surface </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="TGFBR1_recycling" name="TGFBR1 recycling" reversible="false">
        <listOfReactants>
          <speciesReference species="TGFBR1_endosome" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="TGFBR1_surface" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> index_k_out_1_relative_speed </ci>
              <ci> k_in_1 </ci>
              <ci> TGFBR1_endosome </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="TGFBR2_recycling" name="TGFBR2 recycling" reversible="false">
        <listOfReactants>
          <speciesReference species="TGFBR2_endosome" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="TGFBR2_surface" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> index_k_out_2_relative_speed </ci>
              <ci> k_in_2 </ci>
              <ci> TGFBR2_endosome </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="TGFBR1_degradation" name="TGFBR1 degradation" reversible="false">
        <listOfReactants>
          <speciesReference species="TGFBR1_endosome" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kdeg_R1 </ci>
              <ci> TGFBR1_endosome </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="TGFBR2_degradation" name="TGFBR2 degradation" reversible="false">
        <listOfReactants>
          <speciesReference species="TGFBR2_endosome" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kdeg_R2 </ci>
              <ci> TGFBR2_endosome </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="ligand_degradation" name="ligand degradation" reversible="false">
        <listOfReactants>
          <speciesReference species="TGFb_endosome" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kin_deg_Ligand </ci>
              <ci> TGFb_endosome </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="complex_internalization" name="complex internalization" reversible="false">
        <listOfReactants>
          <speciesReference species="active_complex_surface" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="active_complex_endosome" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> index_active_Rec_internalize </ci>
              <ci> k_in_1 </ci>
              <ci> active_complex_surface </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="complex_dissociation_endosome" name="complex dissociation, endosome" reversible="false">
        <listOfReactants>
          <speciesReference species="active_complex_endosome" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="TGFBR1_endosome" stoichiometry="1" constant="true"/>
          <speciesReference species="TGFBR2_endosome" stoichiometry="1" constant="true"/>
          <speciesReference species="TGFb_endosome" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> k_disso_Active_Rec </ci>
              <ci> active_complex_endosome </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="TGFBR1_degradation_in_complex" name="TGFBR1 degradation in complex" reversible="false">
        <listOfReactants>
          <speciesReference species="active_complex_endosome" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="TGFBR2_endosome" stoichiometry="1" constant="true"/>
          <speciesReference species="TGFb_endosome" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kdeg_R1 </ci>
              <ci> active_complex_endosome </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="TGFBR2_degradation_in_complex" name="TGFBR2 degradation in complex" reversible="false">
        <listOfReactants>
          <speciesReference species="active_complex_endosome" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="TGFBR1_endosome" stoichiometry="1" constant="true"/>
          <speciesReference species="TGFb_endosome" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kdeg_R2 </ci>
              <ci> active_complex_endosome </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="ligand_degradation_in_complex" name="ligand degradation in complex" reversible="false">
        <listOfReactants>
          <speciesReference species="active_complex_endosome" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="TGFBR1_endosome" stoichiometry="1" constant="true"/>
          <speciesReference species="TGFBR2_endosome" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kin_deg_Ligand </ci>
              <ci> active_complex_endosome </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD7_binding" name="SMAD7 binding" reversible="false">
        <listOfReactants>
          <speciesReference species="active_complex_surface" stoichiometry="1" constant="true"/>
          <speciesReference species="SMAD7" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="inhibited_complex" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kf_Seq_S7_Rec </ci>
              <ci> active_complex_surface </ci>
              <ci> SMAD7 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD7_unbinding" name="SMAD7 unbinding" reversible="false">
        <listOfReactants>
          <speciesReference species="inhibited_complex" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="active_complex_surface" stoichiometry="1" constant="true"/>
          <speciesReference species="SMAD7" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kf_Seq_S7_Rec </ci>
              <ci> index_seq_kb </ci>
              <ci> inhibited_complex </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="TGFBR2_degradation_in_inhibited_complex" name="TGFBR2 degradation in inhibited complex" reversible="false">
        <listOfReactants>
          <speciesReference species="inhibited_complex" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="TGFBR1_surface" stoichiometry="1" constant="true"/>
          <speciesReference species="TGFb_endosome" stoichiometry="1" constant="true"/>
          <speciesReference species="SMAD7" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> index_induced_R2_deg </ci>
              <ci> kdeg_R2 </ci>
              <ci> inhibited_complex </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="ligand_degradation_in_inhibited_complex" name="ligand degradation in inhibited complex" reversible="false">
        <listOfReactants>
          <speciesReference species="inhibited_complex" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="TGFBR1_surface" stoichiometry="1" constant="true"/>
          <speciesReference species="TGFBR2_surface" stoichiometry="1" constant="true"/>
          <speciesReference species="SMAD7" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> index_induced_ligand_deg </ci>
              <ci> kin_deg_Ligand </ci>
              <ci> inhibited_complex </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD2_production" name="SMAD2 production" reversible="false">
        <listOfProducts>
          <speciesReference species="SMAD2_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> S2_production </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD4_production" name="SMAD4 production" reversible="false">
        <listOfProducts>
          <speciesReference species="SMAD4_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> S4_production </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD2_phosphorylation" name="SMAD2 phosphorylation" reversible="false">
        <listOfReactants>
          <speciesReference species="SMAD2_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pSMAD2_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="active_complex_endosome"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> k_phosphorylation </ci>
              <ci> active_complex_endosome </ci>
              <ci> SMAD2_cytoplasm </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="pSMAD2_dephosphorylation" name="pSMAD2 dephosphorylation" reversible="false">
        <listOfReactants>
          <speciesReference species="pSMAD2_nucleus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="SMAD2_nucleus" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> k_Dephos </ci>
              <ci> pSMAD2_nucleus </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="heterotrimer_dephosphorylation" name="heterotrimer dephosphorylation" reversible="false">
        <listOfReactants>
          <speciesReference species="heterotrimer_nucleus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pSMAD2_nucleus" stoichiometry="1" constant="true"/>
          <speciesReference species="SMAD2_nucleus" stoichiometry="1" constant="true"/>
          <speciesReference species="SMAD4_nucleus" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> index_trimer_dephos </ci>
              <ci> k_Dephos </ci>
              <ci> heterotrimer_nucleus </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD2_import" name="SMAD2 import" reversible="false">
        <listOfReactants>
          <speciesReference species="SMAD2_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="SMAD2_nucleus" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> S2_import_to_nuc </ci>
              <ci> SMAD2_cytoplasm </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD2_export" name="SMAD2 export" reversible="false">
        <listOfReactants>
          <speciesReference species="SMAD2_nucleus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="SMAD2_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> S2_export_from_nuc </ci>
              <ci> SMAD2_nucleus </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="pSMAD2_import" name="pSMAD2 import" reversible="false">
        <listOfReactants>
          <speciesReference species="pSMAD2_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pSMAD2_nucleus" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> S2_import_to_nuc </ci>
              <ci> pSMAD2_cytoplasm </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="pSMAD2_export" name="pSMAD2 export" reversible="false">
        <listOfReactants>
          <speciesReference species="pSMAD2_nucleus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pSMAD2_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> S2_export_from_nuc </ci>
              <ci> pSMAD2_nucleus </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD4_import" name="SMAD4 import" reversible="false">
        <listOfReactants>
          <speciesReference species="SMAD4_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="SMAD4_nucleus" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> S4_import_to_nuc </ci>
              <ci> SMAD4_cytoplasm </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD4_export" name="SMAD4 export" reversible="false">
        <listOfReactants>
          <speciesReference species="SMAD4_nucleus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="SMAD4_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> S4_export_from_nuc </ci>
              <ci> SMAD4_nucleus </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="heterotrimer_import" name="heterotrimer import" reversible="false">
        <listOfReactants>
          <speciesReference species="heterotrimer_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="heterotrimer_nucleus" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> Trimer_import_to_nuc </ci>
              <ci> heterotrimer_cytoplasm </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="homotrimer_import" name="homotrimer import" reversible="false">
        <listOfReactants>
          <speciesReference species="homotrimer_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="homotrimer_nucleus" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> Trimer_import_to_nuc </ci>
              <ci> homotrimer_cytoplasm </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="heterotrimer_formation_cytoplasm" name="heterotrimer formation, cytoplasm" reversible="false">
        <listOfReactants>
          <speciesReference species="pSMAD2_cytoplasm" stoichiometry="2" constant="true"/>
          <speciesReference species="SMAD4_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="heterotrimer_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kf_trimmer </ci>
              <apply>
                <power/>
                <ci> pSMAD2_cytoplasm </ci>
                <cn> 2 </cn>
              </apply>
              <ci> SMAD4_cytoplasm </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="heterotrimer_dissociation_cytoplasm" name="heterotrimer dissociation, cytoplasm" reversible="false">
        <listOfReactants>
          <speciesReference species="heterotrimer_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pSMAD2_cytoplasm" stoichiometry="2" constant="true"/>
          <speciesReference species="SMAD4_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kb_trimmer </ci>
              <ci> heterotrimer_cytoplasm </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="homotrimer_formation_cytoplasm" name="homotrimer formation, cytoplasm" reversible="false">
        <listOfReactants>
          <speciesReference species="pSMAD2_cytoplasm" stoichiometry="3" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="homotrimer_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> index_kf_homotrimer </ci>
              <ci> kf_trimmer </ci>
              <apply>
                <power/>
                <ci> pSMAD2_cytoplasm </ci>
                <cn> 3 </cn>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="homotrimer_dissociation_cytoplasm" name="homotrimer dissociation, cytoplasm" reversible="false">
        <listOfReactants>
          <speciesReference species="homotrimer_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pSMAD2_cytoplasm" stoichiometry="3" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> index_kb_homotrimer </ci>
              <ci> kb_trimmer </ci>
              <ci> homotrimer_cytoplasm </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD2_degradation_cytoplasm" name="SMAD2 degradation, cytoplasm" reversible="false">
        <listOfReactants>
          <speciesReference species="SMAD2_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kdeg_S2 </ci>
              <ci> SMAD2_cytoplasm </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="pSMAD2_degradation_cytoplasm" name="pSMAD2 degradation, cytoplasm" reversible="false">
        <listOfReactants>
          <speciesReference species="pSMAD2_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kdeg_S2 </ci>
              <ci> pSMAD2_cytoplasm </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD4_degradation_cytoplasm" name="SMAD4 degradation, cytoplasm" reversible="false">
        <listOfReactants>
          <speciesReference species="SMAD4_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kdeg_S4 </ci>
              <ci> SMAD4_cytoplasm </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="pSMAD2_degradation_in_heterotrimer_cytoplasm" name="pSMAD2 degradation in heterotrimer, cytoplasm" reversible="false">
        <listOfReactants>
          <speciesReference species="heterotrimer_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pSMAD2_cytoplasm" stoichiometry="1" constant="true"/>
          <speciesReference species="SMAD4_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kdeg_S2 </ci>
              <ci> heterotrimer_cytoplasm </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD4_degradation_in_heterotrimer_cytoplasm" name="SMAD4 degradation in heterotrimer, cytoplasm" reversible="false">
        <listOfReactants>
          <speciesReference species="heterotrimer_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pSMAD2_cytoplasm" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kdeg_S4 </ci>
              <ci> heterotrimer_cytoplasm </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="pSMAD2_degradation_in_homotrimer_cytoplasm" name="pSMAD2 degradation in homotrimer, cytoplasm" reversible="false">
        <listOfReactants>
          <speciesReference species="homotrimer_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pSMAD2_cytoplasm" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kdeg_S2 </ci>
              <ci> homotrimer_cytoplasm </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="heterotrimer_formation_nucleus" name="heterotrimer formation, nucleus" reversible="false">
        <listOfReactants>
          <speciesReference species="pSMAD2_nucleus" stoichiometry="2" constant="true"/>
          <speciesReference species="SMAD4_nucleus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="heterotrimer_nucleus" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> kf_trimmer </ci>
              <apply>
                <power/>
                <ci> pSMAD2_nucleus </ci>
                <cn> 2 </cn>
              </apply>
              <ci> SMAD4_nucleus </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="heterotrimer_dissociation_nucleus" name="heterotrimer dissociation, nucleus" reversible="false">
        <listOfReactants>
          <speciesReference species="heterotrimer_nucleus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pSMAD2_nucleus" stoichiometry="2" constant="true"/>
          <speciesReference species="SMAD4_nucleus" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> kb_trimmer </ci>
              <ci> heterotrimer_nucleus </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="homotrimer_formation_nucleus" name="homotrimer formation, nucleus" reversible="false">
        <listOfReactants>
          <speciesReference species="pSMAD2_nucleus" stoichiometry="3" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="homotrimer_nucleus" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> index_kf_homotrimer </ci>
              <ci> kf_trimmer </ci>
              <apply>
                <power/>
                <ci> pSMAD2_nucleus </ci>
                <cn> 3 </cn>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="homotrimer_dissociation_nucleus" name="homotrimer dissociation, nucleus" reversible="false">
        <listOfReactants>
          <speciesReference species="homotrimer_nucleus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pSMAD2_nucleus" stoichiometry="3" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> index_kb_homotrimer </ci>
              <ci> kb_trimmer </ci>
              <ci> homotrimer_nucleus </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD2_degradation_nucleus" name="SMAD2 degradation, nucleus" reversible="false">
        <listOfReactants>
          <speciesReference species="SMAD2_nucleus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> kdeg_S2 </ci>
              <ci> SMAD2_nucleus </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="pSMAD2_degradation_nucleus" name="pSMAD2 degradation, nucleus" reversible="false">
        <listOfReactants>
          <speciesReference species="pSMAD2_nucleus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> kdeg_S2 </ci>
              <ci> pSMAD2_nucleus </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD4_degradation_nucleus" name="SMAD4 degradation, nucleus" reversible="false">
        <listOfReactants>
          <speciesReference species="SMAD4_nucleus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> kdeg_S4 </ci>
              <ci> SMAD4_nucleus </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="pSMAD2_degradation_in_heterotrimer_nucleus" name="pSMAD2 degradation in heterotrimer, nucleus" reversible="false">
        <listOfReactants>
          <speciesReference species="heterotrimer_nucleus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pSMAD2_nucleus" stoichiometry="1" constant="true"/>
          <speciesReference species="SMAD4_nucleus" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> kdeg_S2 </ci>
              <ci> heterotrimer_nucleus </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD4_degradation_in_heterotrimer_nucleus" name="SMAD4 degradation in heterotrimer, nucleus" reversible="false">
        <listOfReactants>
          <speciesReference species="heterotrimer_nucleus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pSMAD2_nucleus" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> kdeg_S4 </ci>
              <ci> heterotrimer_nucleus </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="pSMAD2_degradation_in_homotrimer_nucleus" name="pSMAD2 degradation in homotrimer, nucleus" reversible="false">
        <listOfReactants>
          <speciesReference species="homotrimer_nucleus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="pSMAD2_nucleus" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> kdeg_S2 </ci>
              <ci> homotrimer_nucleus </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD7_basal_transcription" name="SMAD7 basal transcription" reversible="false">
        <listOfProducts>
          <speciesReference species="SMAD7_mRNA_nucleus" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> mRNA_prod </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD7_induced_transcription" name="SMAD7 induced transcription" reversible="false">
        <listOfProducts>
          <speciesReference species="SMAD7_mRNA_nucleus" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="heterotrimer_nucleus"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> k_induced_S7_production </ci>
              <apply>
                <ci> hill </ci>
                <ci> heterotrimer_nucleus </ci>
                <ci> K_mran </ci>
                <ci> hill_fact1 </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD7_mRNA_export" name="SMAD7 mRNA export" reversible="false">
        <listOfReactants>
          <speciesReference species="SMAD7_mRNA_nucleus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="SMAD7_mRNA_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> export_cytoplasm </ci>
              <ci> SMAD7_mRNA_nucleus </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD7_mRNA_degradation_nucleus" name="SMAD7 mRNA degradation, nucleus" reversible="false">
        <listOfReactants>
          <speciesReference species="SMAD7_mRNA_nucleus" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> nucleus </ci>
              <ci> kmRNA1deg_S7 </ci>
              <ci> SMAD7_mRNA_nucleus </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD7_mRNA_degradation_cytoplasm" name="SMAD7 mRNA degradation, cytoplasm" reversible="false">
        <listOfReactants>
          <speciesReference species="SMAD7_mRNA_cytoplasm" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kmRNAdeg_S7 </ci>
              <ci> SMAD7_mRNA_cytoplasm </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD7_translation" name="SMAD7 translation" reversible="false">
        <listOfProducts>
          <speciesReference species="SMAD7" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="SMAD7_mRNA_cytoplasm"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> k_S7_protein </ci>
              <ci> SMAD7_mRNA_cytoplasm </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="SMAD7_degradation" name="SMAD7 degradation" reversible="false">
        <listOfReactants>
          <speciesReference species="SMAD7" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytoplasm </ci>
              <ci> kdeg_S7 </ci>
              <ci> SMAD7 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
